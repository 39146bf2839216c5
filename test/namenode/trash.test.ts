import { expect, onTestFinished, test, vi } from 'vitest';
import { codeOf } from '../../protocol/errors.ts';
import { outcomeOf } from '../support/outcome.ts';
import { Harness } from './harness.ts';

const HOUR_MS = 3_600_000;

async function shared() {
  const harness = new Harness();
  await harness.root('mkdir', { path: '/shared' });
  await harness.set('root', '/shared', { mode: 0o777 });
  return harness;
}

async function pathsIn(harness: Harness, user = 'root', path = '/') {
  return (await harness.as(user)('listTrash', { path })).map((entry) => entry.path).reverse();
}

function skip(ms: number) {
  vi.setSystemTime(Date.now() + ms);
  onTestFinished(() => void vi.useRealTimers());
}

test('what is removed stays for a day, also through a restart, and then goes', async () => {
  const harness = new Harness();
  const chunk = await harness.write('root', '/logs/a');
  await harness.root('remove', { path: '/logs', recursive: true });
  skip(23 * HOUR_MS);
  harness.start();
  await harness.pass(2000);
  expect(await harness.root('trashTotals', {})).toMatchObject({ entries: 1, bytes: 10 });
  expect([...harness.stored]).toEqual([chunk]);
  skip(HOUR_MS);
  await harness.pass(2000);
  expect(await harness.root('trashTotals', {})).toMatchObject({ entries: 0, bytes: 0, space: 0 });
  expect(harness.stored.size).toBe(0);
});

test('the time that is given holds until another is, and 0 empties the trash', async () => {
  const harness = new Harness(HOUR_MS);
  await harness.write('root', '/a');
  await harness.write('root', '/a');
  harness.start();
  expect(await harness.root('trashTotals', {})).toMatchObject({ keepMs: HOUR_MS, entries: 1 });
  harness.start(0);
  await harness.pass();
  await harness.root('remove', { path: '/a' });
  expect(harness.stored.size).toBe(0);
  harness.start();
  await expect(harness.root('restore', { path: '/a' })).rejects.toThrow('The trash is off');
});

test("a job's output that is replaced can be restored, and --id picks among versions", async () => {
  const harness = new Harness();
  const versions = [];
  for (let run = 0; run < 3; run++) {
    const chunks = await harness.stage('root');
    const files = [{ name: 'part', chunks, chunkSize: 100, replication: 1 }];
    await harness.root('publish', { lease: 'lease', path: '/out', files, overwrite: true });
    versions.push(chunks);
  }
  const [, first] = await harness.root('listTrash', { path: '/out' });
  await expect(harness.root('restore', { path: '/out' })).rejects.toThrow('restore /out TARGET');
  await harness.root('restore', { path: '/out/part', target: '/old/first', id: first.id });
  await harness.root('restore', { path: '/out', target: '/old/second' });
  const opened = await harness.root('open', { paths: ['/old/first', '/old/second/part'] });
  expect(opened.map(({ chunks }) => chunks)).toEqual(versions.slice(0, 2));
});

test('users see, restore and empty only what they have removed', async () => {
  const harness = await shared();
  const [ann, bob] = [harness.as('ann'), harness.as('bob')];
  const chunk = await harness.write('ann', '/shared/a');
  await harness.write('bob', '/shared/ab');
  await ann('remove', { path: '/shared/a' });
  await bob('remove', { path: '/shared/ab' });
  expect(await pathsIn(harness, 'bob')).toEqual(['/shared/ab']);
  expect(await pathsIn(harness, 'root')).toEqual(['/shared/a', '/shared/ab']);
  expect(await pathsIn(harness, 'root', '/shared/a')).toEqual(['/shared/a']);
  const [{ id }] = await ann('listTrash', { path: '/' });
  expect(await outcomeOf(bob('restore', { path: '/shared/a', id }))).toBe('ENOENT');
  expect(await bob('locate', { chunks: [chunk] })).toEqual([null]);
  expect(await outcomeOf(bob('emptyTrash', { everybody: true }))).toBe('EACCES');
  await bob('emptyTrash', {});
  await harness.root('emptyTrash', {});
  expect(await outcomeOf(ann('restore', { path: '/shared/a', target: '/a' }))).toBe('EACCES');
  await ann('restore', { path: '/shared/a' });
  expect([...harness.stored]).toEqual([chunk]);
});

test('a restored file is no more readable than it was', async () => {
  const harness = await shared();
  await harness.write('ann', '/shared/secret');
  await harness.set('ann', '/shared/secret', { mode: 0o600 });
  const bob = harness.as('bob');
  await bob('remove', { path: '/shared/secret' });
  await bob('restore', { path: '/shared/secret', target: '/shared/bob/mine' });
  expect(await outcomeOf(bob('open', { paths: ['/shared/bob/mine'] }))).toBe('EACCES');
});

test('the oldest entries give way to a write, which fails only when none is left', async () => {
  const harness = new Harness();
  harness.freeBytes = () => 40 - 10 * harness.stored.size;
  const write = async (path: string) => {
    for (; ; await harness.pass()) {
      await harness.pass();
      const code = await harness.write('root', path).then(() => 'ok', codeOf);
      if (code !== 'EAGAIN') return code;
    }
  };
  for (const path of ['/a', '/b', '/c', '/d']) await write(path);
  for (const path of ['/c', '/a', '/b']) await harness.root('remove', { path });
  expect(await write('/e')).toBe('ok');
  expect(await pathsIn(harness)).toEqual(['/a', '/b']);
  expect([await write('/f'), await write('/g'), await write('/h')]).toEqual(['ok', 'ok', 'ENOSPC']);
  expect(await pathsIn(harness)).toEqual([]);
});

test('a chunk that is lost from the trash alone is no fault of the cluster', async () => {
  const harness = new Harness();
  await harness.write('root', '/a');
  harness.stored.clear();
  harness.start();
  expect(await harness.root('health', {})).toMatchObject({ missing: 1 });
  await harness.root('remove', { path: '/a' });
  expect(await harness.root('health', {})).toMatchObject({ missing: 0 });
});
