import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { compiledPath } from '../../base/package.ts';
import { type Context, connect } from '../../index.ts';
import { isAlive, startNode, TestCluster, until } from '../support/cluster.ts';
import { Gate, schedulerOf, scratchFiles, waitAt } from './files.ts';

let cluster: TestCluster;
let sc: Context;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 3 });
});
beforeEach(async () => {
  await cluster.local.start({});
  sc = await connect(cluster.local.endpoint);
});
afterEach(() => sc.close());
afterAll(() => cluster.stop());

async function latestJob() {
  const scheduler = schedulerOf(cluster);
  const [{ id }] = await scheduler('listJobs', {});
  return scheduler('jobStatus', { id });
}

test('a stage keyed at random, redone after some reducers have finished, loses and doubles no row', async () => {
  const gate = new Gate(cluster);
  const { dir } = gate;
  const [mapped, reduced] = [sc.accumulator(0), sc.accumulator(0)];
  const rows = sc
    .range(6000, 6)
    .map((row) => {
      mapped.add(1);
      return [Math.floor(Math.random() * 1000), row];
    })
    .groupByKey(9)
    .mapPartitionsWithIndex((index, groups) => {
      if (index >= 3) waitAt(dir);
      const found = [...groups].flatMap(([, values]) => values);
      reduced.add(found.length);
      return found;
    })
    .collect();
  await gate.reachedBy(3);
  await cluster.local.kill(
    (await latestJob()).stages[0].attempts?.flat().find(({ outcome }) => outcome === 'succeeded')
      ?.node as string,
  );
  gate.open();

  expect((await rows).sort((a, b) => a - b)).toEqual(Array.from({ length: 6000 }, (_, row) => row));
  expect([mapped.value, reduced.value]).toEqual([6000, 6000]);
  expect((await latestJob()).stages[1].attempts?.[0].at(-1)?.reason).toContain(
    'gave other records',
  );
});

test('a shuffle that is lost between two actions is redone in part, and still counts once', async () => {
  const seen = sc.accumulator(0);
  const sums = sc
    .range(600, 6)
    .sample(false, 0.5)
    .map((row) => {
      seen.add(1);
      return [row % 3, 1];
    })
    .reduceByKey((a, b) => a + b, 3);
  const first = await sums.collect();
  const homes =
    (await latestJob()).stages[0].attempts?.map(
      (tries) => tries.find(({ outcome }) => outcome === 'succeeded')?.node,
    ) ?? [];
  await cluster.local.kill(homes[0] as string);
  expect(await sums.collect()).toEqual(first);
  expect((await latestJob()).counters.mapTasks).toBe(
    homes.filter((node) => node === homes[0]).length,
  );
  expect(seen.value).toBe(first.reduce((total, [, count]) => total + count, 0));
});

test('a waiting action carries on after kill -9 of the master, and the session goes on working', async () => {
  const gate = new Gate(cluster);
  const { dir } = gate;
  const mapped = `${dir}.mapped`;
  const [factor, seen] = [sc.broadcast(10), sc.accumulator(0)];
  const sums = sc
    .parallelize([1, 2, 3, 4], 2)
    .map((row) => {
      seen.add(1);
      appendFileSync(mapped, 'x');
      return [row % 2, row * factor.value];
    })
    .reduceByKey((a, b) => a + b);
  const held = sums.mapValues((sum) => {
    waitAt(dir);
    return sum;
  });
  const action = held.collect();
  await gate.reachedBy(1);
  await cluster.ok('job', 'list');
  await cluster.local.restart('master');
  gate.open();
  expect(await action).toEqual([
    [0, 60],
    [1, 40],
  ]);
  expect([await sums.count(), seen.value]).toEqual([2, 4]);
  expect(readFileSync(mapped, 'utf8'), 'no finished task ran again').toBe('xxxx');
});

test('a large result whose node dies before it is fetched is computed again', async () => {
  const gate = new Gate(cluster);
  const { dir } = gate;
  const action = sc
    .range(2, 2)
    .map((row) => {
      if (row === 1) waitAt(dir);
      return String(row).repeat(1_000_000);
    })
    .collect();
  await gate.reachedBy(1);
  const { node } = await until('the first is done', async () =>
    (await latestJob()).stages[0].attempts?.[0].find(({ outcome }) => outcome === 'succeeded'),
  );
  await cluster.local.kill(node);
  gate.open();
  expect((await action).map((text) => text[0] + text.length)).toEqual(['01000000', '11000000']);
});

test('a small job is not stuck behind a large one', async () => {
  const other = await connect(cluster.local.endpoint);
  const large = other
    .range(100_000, 5000)
    .mapPartitions(async () => [await new Promise((resolve) => setTimeout(resolve, 100))])
    .count();
  large.catch(() => {});
  await until('the large one runs', async () => (await latestJob()).stages[0]?.tasks === 5000);
  const { id } = await latestJob();
  expect(await sc.range(10, 2).count()).toBe(10);
  expect((await schedulerOf(cluster)('jobStatus', { id })).state).toBe('running');
  await other.close();
  await expect(large).rejects.toThrow(/driver went away|close/);
});

test('a driver that is killed has its endless task stopped, and its shuffle, cache and staged parts freed', async () => {
  const gate = new Gate(cluster);
  const script = cluster.localFile(
    'driver.mjs',
    `import { writeFileSync } from 'node:fs';
     import { connect } from ${JSON.stringify(compiledPath('index.js'))};
     const sc = await connect();
     await sc.range(100, 2).cache().repartition(2).mapPartitionsWithIndex((index, rows) => {
       if (index === 0) return rows;
       writeFileSync(${JSON.stringify(gate.dir)} + '/' + process.pid + '-' + process.ppid, '');
       for (;;);
     }).saveAsTextFile('/never');`,
  );
  const chunks = async () =>
    (await cluster.nodes())
      .flatMap(({ dir }) => readdirSync(join(dir, 'chunks'), { recursive: true }))
      .filter((name) => name.length > 32);
  const driver = startNode([script], { env: cluster.env });
  await gate.reachedBy(1);
  await until('a part is staged', async () => (await chunks()).length > 0);
  expect(scratchFiles(cluster).join()).toMatch(/cache-/);
  driver.child.kill('SIGKILL');
  await until(
    'all is freed',
    async () =>
      !gate.arrivals().some(({ pid }) => isAlive(pid)) &&
      scratchFiles(cluster).length === 0 &&
      (await chunks()).length === 0,
  );
  expect([(await latestJob()).state, await cluster.client.find('/never')]).toEqual([
    'killed',
    undefined,
  ]);
});

test('a shuffle, a cache and a broadcast that no RDD can reach any more are freed while the program runs', async () => {
  const script = cluster.localFile(
    'loop.mjs',
    `import { connect } from ${JSON.stringify(compiledPath('index.js'))};
     const sc = await connect();
     const once = (one = sc.broadcast(1)) => sc.range(10, 2).map(() => one.value).cache().repartition(2).sum();
     console.log(await once());
     process.stdin.once('data', () => setInterval(gc, 50));`,
  );
  const driver = startNode(['--expose-gc', script], { env: cluster.env });
  await until('it has counted', () => driver.output().stdout === '10\n');
  driver.child.stdin.write('go');
  await until('its files are gone', () => scratchFiles(cluster).length === 0);
  expect(driver.child.exitCode).toBeNull();
  driver.child.kill();
});

test('a failed task that needed no code shipped costs the node nothing else', async () => {
  await sc.fs.writeFile('/not-objects', 'text');
  const shuffled = sc.range(100, 6).distinct(3);
  expect(await shuffled.count()).toBe(100);
  await expect(sc.objectFile('/not-objects').count()).rejects.toThrow(
    'not written by saveAsObjectFile',
  );
  expect(await shuffled.count()).toBe(100);
  expect((await latestJob()).counters).toMatchObject({ mapTasks: 0, rerunTasks: 0 });
});
