import { expect, test } from 'vitest';
import { outcomeOf } from '../support/outcome.ts';
import { Harness } from './harness.ts';

async function limited(quotas: { nameQuota?: number; spaceQuota?: number }) {
  const harness = new Harness();
  await harness.root('mkdir', { path: '/q' });
  await harness.root('setQuotas', { path: '/q', ...quotas });
  return harness;
}

test('every way to add a name meets the quota, and a refusal changes nothing', async () => {
  const harness = await limited({ nameQuota: 3 });
  const { root } = harness;
  await harness.write('root', '/q/gone');
  await root('remove', { path: '/q/gone' });
  await harness.write('root', '/q/a/f');
  await harness.write('root', '/outside');
  const files = [{ path: '/q/new', chunks: [], chunkSize: 1, replication: 1 }];
  const ways = [
    () => root('mkdir', { path: '/q/a/b/c', parents: true }),
    () => harness.write('root', '/q/a/g'),
    () => root('commit', { lease: 'lease', files, mode: 'create', trial: true }),
    () => root('rename', { from: '/outside', to: '/q/inside' }),
    () => root('restore', { path: '/q/gone' }),
    () => root('publish', { lease: 'lease', path: '/q/out', files: [] }),
  ];
  for (const way of ways) await expect(way()).rejects.toThrow(/directory \/q is exceeded: quota=3/);
  expect(await root('usage', { path: '/q' })).toMatchObject({ names: 3, bytes: 10 });
  await root('setQuotas', { path: '/q', nameQuota: null });
  for (const way of ways) await way();
});

test('space counts replicas, and neither the trash nor snapshots', async () => {
  const harness = await limited({ spaceQuota: 25 });
  await harness.write('root', '/q/f');
  await harness.root('allowSnapshots', { path: '/q', allow: true });
  await harness.root('createSnapshot', { path: '/q' });
  await harness.set('root', '/q/f', { replication: 2 });
  await expect(harness.set('root', '/q/f', { replication: 3 })).rejects.toThrow('DiskSpace quota');
  expect(await outcomeOf(harness.write('root', '/q/f', 'append'))).toBe('EDQUOT');
  await harness.write('root', '/q/f');
  await harness.write('root', '/q/g');
  harness.start();
  expect(await harness.root('usage', { path: '/q' })).toMatchObject({ space: 20, spaceQuota: 25 });
});

test('a folder that is over its quota can be tidied', async () => {
  const harness = await limited({});
  for (const path of ['/q/a/1', '/q/a/2', '/q/b/3']) await harness.write('root', path);
  await harness.root('setQuotas', { path: '/q', nameQuota: 1, spaceQuota: 0 });
  await harness.root('rename', { from: '/q/a', to: '/q/b/a' });
  await harness.root('concat', { path: '/q/b/3', sources: ['/q/b/a/1'] });
  await harness.write('root', '/q/b/3');
  await harness.root('remove', { path: '/q/b/a', recursive: true });
  expect(await harness.root('usage', { path: '/q' })).toMatchObject({ names: 3, space: 10 });
});

test('of writes that race for the last name, one wins', async () => {
  const harness = await limited({ nameQuota: 2 });
  const made = ['a', 'b', 'c'].map((name) =>
    outcomeOf(harness.root('mkdir', { path: `/q/${name}` })),
  );
  expect(await Promise.all(made)).toEqual(['ok', 'EDQUOT', 'EDQUOT']);
});

test("a quota is the administrator's, and outlives a job that replaces its folder", async () => {
  const harness = await limited({ nameQuota: 2 });
  await harness.set('root', '/q', { owner: 'ann' });
  const cleared = harness.as('ann')('setQuotas', { path: '/q', nameQuota: null });
  expect(await outcomeOf(cleared)).toBe('EACCES');
  const publish = (...names: string[]) => {
    const files = names.map((name) => ({ name, chunks: [], chunkSize: 1, replication: 1 }));
    return harness.root('publish', { lease: 'lease', path: '/q', files, overwrite: true });
  };
  await publish('a');
  expect(await outcomeOf(publish('a', 'b'))).toBe('EDQUOT');
});
