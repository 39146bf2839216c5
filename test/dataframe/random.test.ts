import { expect, test, vi } from 'vitest';
import { connected } from '../rdd/connected.ts';
import { until } from '../support/cluster.ts';
import { answerOf, comparable } from './oracle.ts';
import { printed } from './printed.ts';
import { randomQuery } from './random-queries.ts';
import { tables } from './tables.ts';

// Tables this small would get one partition after every shuffle.
vi.mock('../../mapreduce/plan/fitting.ts', async (original) => ({
  ...(await original()),
  partitionsFor: (_bytes, buckets) => Math.min(buckets, 4),
}));

const { cluster, sc, jobsOf } = await connected({ nodes: 3 });
const duck = await tables(cluster, sc);
const [first, count] = [Number(process.env.SEED ?? 0), Number(process.env.QUERIES ?? 30)];

async function agrees(seed: number) {
  const { sql, isOrdered } = randomQuery(seed);
  const [ours, theirs] = [await answerOf(sc, sql), await duck.answer(sql)];
  expect(comparable(ours, isOrdered), `seed ${seed}: ${sql}`).toEqual(
    comparable(theirs, isOrdered),
  );
}

test('random queries agree with one plain DuckDB, and are split', { timeout: 0 }, async () => {
  const plans: string[] = [];
  for (let seed = first; seed < first + count; seed++) {
    await agrees(seed);
    const { sql } = randomQuery(seed);
    plans.push(await printed(() => sc.sql(sql).explain()));
    // A fault in planning would otherwise hide behind the one task that can answer anything.
    if (!sql.includes('EXCEPT'))
      expect(plans.at(-1), `seed ${seed}: ${sql}`).not.toContain('the rest in one task');
  }
  for (const step of ['broadcast', 'shuffled', 'partial aggregate', 'ranges', 'union'])
    expect(plans.join()).toContain(step);
});

test('they agree when a node is killed between the stages of a query', async () => {
  const scheduler = cluster.client.master.rpc();
  for (const seed of [1001, 1002]) {
    const sql = `SELECT a.k, r.s, count(*), sum(a.v) FROM a FULL JOIN (${randomQuery(seed).sql}) r ON a.id = r.id GROUP BY ALL ORDER BY ALL`;
    const frame = sc.sql(sql).select('CAST(COLUMNS(*) AS VARCHAR)');
    // The first pass leaves shuffle files on every node that ran a task, and the second needs them.
    const rows = frame.rdd;
    const before = await jobsOf(() => rows.count());
    const { stages } = await scheduler('jobStatus', { id: before.at(-1).id });
    const { node } = stages.at(-2).attempts[0].at(-1);
    await cluster.local.kill(node);
    let ours: unknown[] = [];
    const [after] = await jobsOf(async () => {
      ours = (await rows.collect()).map(Object.values);
    });
    const [names, theirs] = await duck.answer(sql);
    expect(comparable([names, ours], true)).toEqual(comparable([names, theirs], true));
    expect(after.counters.rerunTasks).toBeGreaterThan(0);
    await cluster.local.restart(node);
  }
});

test('they agree when a node is killed while one of its tasks runs', async () => {
  const scheduler = cluster.client.master.rpc();
  const slow = 'SELECT * FROM a WHERE sleep_ms(if(id % 2048 = 0, 300, 0)) IS NULL';
  const sql = `SELECT l.s, count(*), sum(r.v) FROM (${slow}) l FULL JOIN (${randomQuery(7).sql}) r USING (k) GROUP BY ALL`;
  const ours = answerOf(sc, sql);
  const node = await until('a task runs', async () => {
    const [job] = await scheduler('listJobs', {});
    const { stages } = await scheduler('jobStatus', { id: job.id });
    return stages
      .flatMap(({ attempts = [] }) => attempts.flat())
      .find(({ outcome }) => outcome === 'running')?.node;
  });
  await cluster.local.kill(node);
  expect(comparable(await ours, false)).toEqual(comparable(await duck.answer(sql), false));
  await cluster.local.restart(node);
  await agrees(8);
});
