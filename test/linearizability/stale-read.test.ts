// Shows that the check can fail: masters that answer a read without asking a majority are caught.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/cluster.ts';
import { Cluster } from './cluster.ts';
import { check, History } from './history.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FILE = { folder: 0, name: 0 };

/** Returns the `dfs` of a temporary copy of the build. */
function buildWithoutConfirmation(): string {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(dir, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'));
  const path = join(dir, 'dist/cluster/master/replication/replication.js');
  const parts = readFileSync(path, 'utf8').split('replica.confirm(next)');
  expect(parts).toHaveLength(2);
  writeFileSync(path, parts.join('next()'));
  return join(dir, 'dist/cli/main.js');
}

/**
 * A leader counts time in ticks, so one that wakes from a freeze still takes itself for the leader. A
 * read is waiting for it then, from a client that can reach no other master.
 */
async function readFromReplacedLeader(dfs?: string) {
  const cluster = new Cluster(dfs);
  onTestFinished(() => cluster.close());
  await cluster.start(1);
  const history = new History(cluster);
  const write = (side: number, value: number) =>
    history.call(side, side, { kind: 'write', ...FILE, value, overwrite: true });
  const old = await cluster.leader();
  expect(await write(old, 1)).toBe('ok');

  cluster.signal(old, 'SIGSTOP');
  await cluster.isolate(old);
  expect(await write(await cluster.leader(old), 2)).toBe('ok');
  const logged = cluster.log(old).length;
  const reading = history.call(old, old, { kind: 'stat', ...FILE });
  cluster.signal(old, 'SIGCONT');
  await until('it steps down', () => cluster.log(old).includes('no longer leads', logged));
  await cluster.heal();
  return { value: await reading, verdict: await check(history.calls) };
}

test('a leader that was replaced while frozen gives no stale read', async () => {
  expect(await readFromReplacedLeader()).toEqual({ value: '2', verdict: 'Ok' });
});

test('without the confirmation of reads it does, and the check fails', async () => {
  expect(await readFromReplacedLeader(buildWithoutConfirmation())).toEqual({
    value: '1',
    verdict: 'Illegal',
  });
});
