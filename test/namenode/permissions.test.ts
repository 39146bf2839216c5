import { expect, test } from 'vitest';
import { outcomeOf } from '../support/outcome.ts';
import { Harness } from './harness.ts';

/** Ann owns /ann, with the default modes, and the file /ann/f. */
async function setting() {
  const harness = new Harness();
  await harness.root('mkdir', { path: '/ann' });
  await harness.set('root', '/ann', { owner: 'ann', group: 'staff' });
  const chunk = await harness.write('ann', '/ann/f');
  await harness.root('mkdir', { path: '/tmp' });
  await harness.set('root', '/tmp', { mode: 0o1777 });
  return { harness, chunk, ann: harness.as('ann'), bob: harness.as('bob') };
}

test('another user may read, but can change nothing by any call', async () => {
  const { harness, bob } = await setting();
  await harness.write('bob', '/tmp/own');
  const before = await bob('open', { paths: ['/ann/f'] });
  const lease = 'lease';
  const attempts = [
    () => harness.write('bob', '/ann/f'),
    () => harness.write('bob', '/ann/f', 'append'),
    () => harness.write('bob', '/ann/new'),
    () => bob('mkdir', { path: '/ann/a/b', parents: true }),
    () => bob('remove', { path: '/ann/f' }),
    () => bob('remove', { path: '/ann', recursive: true }),
    () => bob('rename', { from: '/ann/f', to: '/tmp/mine' }),
    () => bob('rename', { from: '/tmp/own', to: '/ann/f', overwrite: true }),
    () => bob('truncate', { lease, path: '/ann/f', length: 0 }),
    () => bob('concat', { path: '/ann/f', sources: ['/tmp/own'] }),
    () => bob('concat', { path: '/tmp/own', sources: ['/ann/f'] }),
    () => bob('publish', { lease, path: '/ann/f', files: [], overwrite: true }),
    ...[{ mode: 0o777 }, { mode: 0 }, { owner: 'bob' }, { group: 'bob' }, { replication: 2 }].map(
      (wish) => () => harness.set('bob', '/ann/f', wish),
    ),
  ];
  for (const attempt of attempts) expect(await outcomeOf(attempt()), `${attempt}`).toBe('EACCES');
  expect(await bob('open', { paths: ['/ann/f'] })).toEqual(before);
});

test.each([
  ['/ann/f', 0o640],
  ['/ann', 0o750],
])(
  '%s with mode %d is closed to others, even by chunk id, and open to its group',
  async (path, mode) => {
    const { harness, chunk, bob } = await setting();
    await harness.set('ann', path, { mode });
    await expect(bob('open', { paths: ['/ann/f'] })).rejects.toThrow(
      /Permission denied\. bob may not/,
    );
    expect(await outcomeOf(bob('locate', { chunks: [chunk] }))).toBe('EACCES');
    for (const reader of [harness.as('bob', { groups: ['staff'] }), harness.root]) {
      expect(await reader('locate', { chunks: [chunk] })).toMatchObject([{ id: chunk }]);
    }
  },
);

test('a private folder shows no names to listings, checks or guesses', async () => {
  const { harness, bob } = await setting();
  await harness.set('ann', '/ann', { mode: 0o700 });
  const outcomes = [
    bob('list', { path: '/ann' }),
    bob('fsck', { path: '/ann' }),
    bob('stat', { path: '/ann/f' }),
    bob('stat', { path: '/ann/missing' }),
  ].map(outcomeOf);
  expect(await Promise.all(outcomes)).toEqual(new Array(4).fill('EACCES'));
});

test("in a sticky folder, nobody removes another's file, not even from above", async () => {
  const { harness, ann, bob } = await setting();
  await harness.write('ann', '/tmp/f');
  expect(await outcomeOf(bob('remove', { path: '/tmp/f' }))).toBe('EACCES');
  await harness.set('root', '/ann', { mode: 0o777 });
  await harness.root('rename', { from: '/tmp', to: '/ann/tmp' });
  expect(await outcomeOf(bob('remove', { path: '/ann/tmp', recursive: true }))).toBe('EACCES');
  expect(await outcomeOf(ann('remove', { path: '/ann/tmp/f' }))).toBe('ok');
});

test('a tree is removed only by one who could remove each part of it', async () => {
  const { harness, ann } = await setting();
  await harness.write('ann', '/ann/top/own');
  await harness.write('root', '/ann/top/deep/guarded/f');
  expect(await outcomeOf(ann('remove', { path: '/ann/top', recursive: true }))).toBe('EACCES');
  expect(await ann('stat', { path: '/ann/top/own' })).toMatchObject({ size: 10 });
});

test('an owner picks among their own groups, and only the administrator gives away', async () => {
  const { harness } = await setting();
  expect(await outcomeOf(harness.set('ann', '/ann/f', { group: 'ann' }))).toBe('ok');
  expect(await outcomeOf(harness.set('ann', '/ann/f', { group: 'bob' }))).toBe('EACCES');
  expect(await outcomeOf(harness.set('ann', '/ann/f', { owner: 'bob' }))).toBe('EACCES');
});

test('what is private stays so when it is overwritten', async () => {
  const { harness, ann } = await setting();
  await harness.set('ann', '/ann/f', { mode: 0o600 });
  await harness.write('root', '/ann/f');
  expect(await ann('stat', { path: '/ann/f' })).toMatchObject({ owner: 'ann', mode: 0o600 });
  await ann('mkdir', { path: '/ann/out' });
  await harness.set('ann', '/ann/out', { mode: 0o700 });
  await ann('publish', { lease: 'lease', path: '/ann/out', files: [], overwrite: true });
  expect(await ann('stat', { path: '/ann/out' })).toMatchObject({ mode: 0o700 });
});

test("a lease and its chunks are their writer's alone, whatever another calls theirs", async () => {
  const { harness, ann, bob } = await setting();
  const chunks = await harness.stage('ann');
  const ids = { chunks: [chunks[0].id] };
  expect(await outcomeOf(bob('locate', ids))).toBe('EACCES');
  expect(await outcomeOf(harness.commit('bob', '/tmp/stolen', chunks))).toBe('ESTALE');
  await bob('release', { lease: 'lease' });
  expect(await ann('locate', ids)).toMatchObject([{ nodes: [{ id: 'a' }] }]);
});
