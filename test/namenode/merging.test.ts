import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chooseRun, smallBytes } from '../../namenode/merging/policy.ts';
import { MiB } from '../../protocol/limits.ts';
import { until } from '../support/cluster.ts';
import { outcomeOf } from '../support/outcome.ts';
import { Harness } from './harness.ts';

/** Appends chunks of these sizes, and merges after each. */
function appended(sizes: number[], chunkSize: number) {
  const file: number[] = [];
  let [rewritten, most] = [0, 0];
  for (const size of sizes) {
    file.push(size);
    for (;;) {
      const placed = file.map((size, position) => ({ id: '', size, position }));
      const run = chooseRun(
        placed.filter(({ size }) => size <= smallBytes(chunkSize)),
        chunkSize,
      );
      if (!run) break;
      const total = run.reduce((sum, part) => sum + part.size, 0);
      file.splice(run[0].position, run.length, total);
      rewritten += total;
    }
    most = Math.max(most, file.length);
  }
  return { file, rewritten, most };
}

test('a log keeps few chunks, and each byte is rewritten a few times', () => {
  const { rewritten, most } = appended(new Array(20_000).fill(21), 64 * MiB);
  expect(most).toBeLessThan(30);
  expect(rewritten / (20_000 * 21)).toBeLessThan(Math.log(20_000) / Math.log(4));
});

test('no chunk outgrows the size that was asked for, and full ones stay as they are', () => {
  expect(appended(new Array(100).fill(1024), 1024).rewritten).toBe(0);
  const sizes = fc.array(fc.integer({ min: 1, max: 200 }), { size: 'large' });
  fc.assert(
    fc.property(sizes, (given) => appended(given, 1024).file.every((size) => size <= 1024)),
    { seed: 1 },
  );
});

/** A file of nine chunks, whose merge the node has been asked for. */
async function merging() {
  const harness = new Harness();
  const parts = await harness.stage('root', 9);
  await harness.commit('root', '/log', parts, 'append');
  await harness.pass();
  expect(harness.merges).toMatchObject([{ chunk: { size: 90 }, parts }]);
  const open = async () => (await harness.root('open', { paths: ['/log'] }))[0];
  return { harness, parts, open, merged: harness.merges[0].chunk };
}

test('a merge changes neither time nor version, and readers are sent on to its chunk', async () => {
  const { harness, parts, open, merged } = await merging();
  const [later] = await harness.stage('root');
  await harness.commit('root', '/log', [later], 'append');
  const before = await open();
  harness.finishMerges();
  await harness.pass();
  expect(await open()).toEqual({ ...before, chunks: [merged, later] });
  expect(harness.stored.has(parts[3].id)).toBe(false);
  harness.start();
  expect(await harness.root('locate', { chunks: [parts[3].id] })).toMatchObject([
    { id: merged.id, merged: { size: 90, offset: 30 } },
  ]);
  await harness.set('root', '/log', { mode: 0o600 });
  expect(await outcomeOf(harness.as('ann')('locate', { chunks: [parts[3].id] }))).toBe('EACCES');
});

test("a snapshot's reader gets the snapshot's own chunks, which may be the safer", async () => {
  const { harness, parts } = await merging();
  await harness.root('allowSnapshots', { path: '/', allow: true });
  await harness.root('createSnapshot', { path: '/' });
  harness.finishMerges();
  await harness.pass();
  expect(await harness.root('locate', { chunks: [parts[3].id] })).toMatchObject([
    { id: parts[3].id },
  ]);
});

test('a merge is dropped if the file was truncated meanwhile', async () => {
  const { harness, parts, open, merged } = await merging();
  await harness.root('truncate', { lease: 'lease', path: '/log', length: 50 });
  harness.finishMerges();
  await harness.pass();
  expect((await open()).chunks).toEqual(parts.slice(0, 5));
  expect(harness.stored.has(merged.id)).toBe(false);
});

test('a merge that a crash cuts short is made again, and its chunk is reclaimed', async () => {
  const { harness, open, merged } = await merging();
  harness.finishMerges();
  harness.start();
  await harness.pass();
  harness.finishMerges();
  await harness.pass();
  expect((await open()).chunks).toMatchObject([{ size: 90 }]);
  expect(harness.stored.has(merged.id)).toBe(false);
});

test('parts that a backup names are kept, unseen, as the trash is', async () => {
  const { harness, parts, merged } = await merging();
  const { backups } = harness.namenode;
  backups.request();
  await until('the backup is done', () => !backups.status().isBusy);
  harness.finishMerges();
  await harness.pass();
  await harness.root('emptyTrash', {});
  expect([...harness.stored]).toEqual([...parts, merged].map(({ id }) => id));
  expect(await harness.root('listTrash', { path: '/' })).toEqual([]);
  await harness.root('emptyTrash', { everybody: true });
  expect([...harness.stored]).toEqual([merged.id]);
});
