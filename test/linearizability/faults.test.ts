// SEED chooses the calls and the faults, though not how they interleave. MINUTES makes the run longer.
import { randomInt } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from './cluster.ts';
import { check, History } from './history.ts';
import { runNemesis } from './nemesis.ts';
import { FOLDERS, runClients } from './workload.ts';

const SEED = Number(process.env.SEED ?? randomInt(2 ** 31));
const FOR_MS = Number(process.env.MINUTES ?? 0.75) * 60_000;

test(`concurrent clients see one filesystem through kills, wipes, freezes and cuts (SEED=${SEED})`, {
  timeout: FOR_MS + 600_000,
}, async () => {
  const cluster = new Cluster();
  onTestFinished(() => cluster.close());
  await cluster.start(FOLDERS);
  const history = new History(cluster);
  const stop = new AbortController();
  const [faults] = await Promise.all([
    runNemesis(cluster, history, SEED, FOR_MS).finally(() => stop.abort()),
    runClients(history, SEED, stop.signal),
  ]);
  for (let folder = 0; folder < FOLDERS; folder++) {
    for (const name of [0, 1])
      expect(await history.call(0, 0, { kind: 'read', folder, name })).toBeDefined();
  }

  const { calls } = history;
  const elections = cluster.elections();
  const errors = calls.flatMap(({ error }) => error ?? []);
  console.log(
    `SEED=${SEED}: ${calls.length} calls, ${errors.length} of unknown outcome, ${faults.length} faults, ${elections.length} leaders`,
  );
  const drawing = join(tmpdir(), `hyrax-history-${SEED}.html`);
  expect(await check(calls, drawing), `see ${drawing}`).toBe('Ok');

  expect(errors.filter((error) => !/^(EUNREACHABLE|ESTANDBY|EAGAIN):/.test(error))).toEqual([]);
  expect(errors.length).toBeLessThan(calls.length / 50);
  expect(calls.length).toBeGreaterThan(500);
  expect(elections.length).toBeGreaterThan(8);
  expect(new Set(elections.map(({ term }) => term)).size).toBe(elections.length);
  expect(calls.map(({ operation, outcome }) => `${operation.kind} ${outcome}`)).toEqual(
    expect.arrayContaining([
      'write ok',
      'write EEXIST',
      'rename ok',
      'rename EEXIST',
      'rename ENOENT',
      'remove ok',
      'remove ENOENT',
    ]),
  );
});
