import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { DRAFTS } from '../../namenode/namespace/inodes.ts';
import { outcomeOf } from '../support/outcome.ts';
import { fakeWorld } from '../support/world.ts';
import { Harness } from './harness.ts';

async function snapshottable(...paths: string[]) {
  const harness = new Harness(0);
  await harness.root('mkdir', { path: '/d' });
  await harness.root('allowSnapshots', { path: '/d', allow: true });
  for (const path of paths) await harness.write('root', path);
  return harness;
}

function treeAt({ namenode: { metadata } }: Harness, path: string) {
  const { tree, admin, records, inodes } = metadata;
  return [...tree.below(tree.get(path, admin), admin)].map(({ inode, path: at }) => {
    const { id, parent: _, origin: __, ...fields } = inode;
    return {
      at: at.slice(path.length),
      ...fields,
      ...inodes.usage.of(inode),
      chunks: records.ofFile(id),
    };
  });
}

function plant(harness: Harness, count: number) {
  const files = Array.from({ length: count }, (_, index) => ({
    path: `/d/${index % 5}/${index % 7}/f${index}`,
    chunks: [],
    chunkSize: 1,
    replication: 1,
  }));
  return harness.root('commit', { lease: 'lease', files, mode: 'create', parents: true });
}

test('a chunk goes with its last file, and wants the most replicas that any of them asks for', async () => {
  const harness = await snapshottable('/d/f');
  const [chunk] = harness.stored;
  const wanted = () => harness.namenode.datanodes.replicas.get(chunk)?.wanted;
  await harness.set('root', '/d/f', { replication: 3 });
  await harness.root('createSnapshot', { path: '/d', name: 'three' });
  await harness.set('root', '/d/f', { replication: 2 });
  await harness.root('createSnapshot', { path: '/d', name: 'two' });
  await harness.set('root', '/d/f', { replication: 1 });
  expect(wanted()).toBe(3);
  harness.start();
  expect(wanted()).toBe(3);
  await harness.root('remove', { path: '/d/f' });
  await harness.root('deleteSnapshot', { path: '/d', name: 'three' });
  await harness.pass();
  expect([wanted(), harness.stored.size]).toEqual([2, 1]);
  await harness.root('deleteSnapshot', { path: '/d', name: 'two' });
  await harness.pass();
  expect([wanted(), harness.stored.size]).toEqual([undefined, 0]);
});

test('nothing changes a snapshot, not even the administrator', async () => {
  const harness = await snapshottable('/d/sub/f', '/other');
  const { root } = harness;
  const top = await root('createSnapshot', { path: '/d', name: 's' });
  const [before, file] = [treeAt(harness, top), `${top}/sub/f`];
  const changes = [
    () => harness.write('root', file),
    () => harness.write('root', file, 'append'),
    () => harness.write('root', `${top}/new`),
    () => harness.set('root', file, { mode: 0 }),
    () => harness.set('root', file, { modifiedMs: 1 }),
    () => harness.set('root', file, { replication: 2 }),
    () => root('mkdir', { path: '/d/.snapshot/made' }),
    () => root('truncate', { lease: 'lease', path: file, length: 0 }),
    () => root('concat', { path: '/other', sources: [file] }),
    () => root('rename', { from: file, to: '/taken' }),
    () => root('rename', { from: '/other', to: `${top}/put` }),
    () => root('rename', { from: '/d/.snapshot', to: '/d/holder' }),
    () => root('remove', { path: '/d/.snapshot', recursive: true }),
    () => root('remove', { path: top, recursive: true }),
    () => root('publish', { lease: 'lease', path: top, files: [], overwrite: true }),
    () => root('publish', { lease: 'lease', path: '/d/.snapshot', files: [], overwrite: true }),
    () => root('setQuotas', { path: top, nameQuota: 1 }),
    () => root('allowSnapshots', { path: top, allow: true }),
  ];
  for (const change of changes) expect(await outcomeOf(change()), String(change)).toBe('EROFS');
  expect(treeAt(harness, top)).toEqual(before);
});

test('a folder with snapshots can be moved or computed again, but not removed', async () => {
  const harness = await snapshottable('/d/f');
  const { root } = harness;
  await root('createSnapshot', { path: '/d', name: 's' });
  await root('mkdir', { path: '/up' });
  await root('rename', { from: '/d', to: '/up/d' });
  await root('publish', { lease: 'lease', path: '/up/d', files: [], overwrite: true });
  await expect(root('remove', { path: '/up', recursive: true })).rejects.toThrow(
    '/up/d is snapshottable',
  );
  expect(await outcomeOf(root('allowSnapshots', { path: '/up/d', allow: false }))).toBe(
    'ESNAPSHOT',
  );
  await harness.pass();
  expect(await root('locate', { chunks: [...harness.stored] })).toMatchObject([{ nodes: [{}] }]);
  expect(await root('snapshottable', {})).toMatchObject([{ path: '/up/d', snapshots: 1 }]);
  await root('deleteSnapshot', { path: '/up/d', name: 's' });
  await root('remove', { path: '/up', recursive: true });
  await harness.pass();
  expect(await root('snapshottable', {})).toEqual([]);
});

test("snapshots are the owner's to make, and keep the permissions of their time", async () => {
  const harness = await snapshottable('/d/open', '/d/closed');
  const [ann, bob] = [harness.as('ann'), harness.as('bob')];
  await harness.set('root', '/d', { owner: 'ann' });
  await harness.set('root', '/d/closed', { mode: 0o600 });
  expect(await outcomeOf(ann('allowSnapshots', { path: '/d', allow: false }))).toBe('EACCES');
  expect(await outcomeOf(bob('createSnapshot', { path: '/d' }))).toBe('EACCES');
  await ann('createSnapshot', { path: '/d', name: 's' });
  expect(await outcomeOf(bob('deleteSnapshot', { path: '/d', name: 's' }))).toBe('EACCES');
  expect(await outcomeOf(ann('open', { paths: ['/d/.snapshot/s/closed'] }))).toBe('EACCES');
  const [{ chunks }] = await bob('open', { paths: ['/d/.snapshot/s/open'] });
  await harness.set('ann', '/d', { mode: 0o700 });
  expect(await outcomeOf(bob('locate', { chunks: [chunks[0].id] }))).toBe('EACCES');
  expect(await outcomeOf(bob('snapshotDiff', { path: '/d', from: 's', to: '' }))).toBe('EACCES');
});

test('a file that is named .snapshot stays reachable, in a snapshot too', async () => {
  const harness = await snapshottable('/d/sub/.snapshot');
  const { root } = harness;
  await expect(root('allowSnapshots', { path: '/d/sub', allow: true })).rejects.toThrow(
    'rename it first',
  );
  await root('createSnapshot', { path: '/d', name: 's' });
  const paths = ['/d/sub/.snapshot', '/d/.snapshot/s/sub/.snapshot'];
  expect(await root('open', { paths })).toMatchObject([{ size: 10 }, { size: 10 }]);
  for (const name of ['', '.', 'a/b', '.snapshot']) {
    expect(await outcomeOf(root('createSnapshot', { path: '/d', name }))).toBe('EINVAL');
  }
});

test('a diff names what was made, deleted, changed and renamed', async () => {
  const harness = await snapshottable(
    '/d/a/f',
    '/d/a/g',
    '/d/b/h',
    '/d/gone',
    '/d/same/x',
    '/d/moved',
  );
  const { root } = harness;
  await root('createSnapshot', { path: '/d', name: 's' });
  expect(await root('snapshotDiff', { path: '/d', from: 's', to: '' })).toEqual([]);
  await root('rename', { from: '/d/a', to: '/d/c' });
  await harness.write('root', '/d/c/f', 'append');
  await root('rename', { from: '/d/c/g', to: '/d/b/g' });
  await harness.write('root', '/d/b/h');
  await root('remove', { path: '/d/gone' });
  await root('mkdir', { path: '/d/new/deep', parents: true });
  await root('rename', { from: '/d/moved', to: '/d/new/deep/moved' });
  await root('createSnapshot', { path: '/d', name: 't' });
  const diff = await root('snapshotDiff', { path: '/d', from: 's', to: 't' });
  expect(diff.map((entry) => Object.values(entry).join(' '))).toEqual([
    'MODIFY ',
    'CREATE new',
    'RENAME a c',
    'DELETE gone',
    'RENAME moved new/deep/moved',
    'MODIFY b',
    'CREATE b/h',
    'DELETE b/h',
    'MODIFY a',
    'RENAME a/g b/g',
    'MODIFY a/f',
  ]);
  const back = await root('snapshotDiff', { path: '/d', from: '', to: 's' });
  expect(back.slice(1, 5).map((entry) => Object.values(entry).join(' '))).toEqual([
    'DELETE new',
    'RENAME c a',
    'CREATE gone',
    'RENAME new/deep/moved moved',
  ]);
});

test.each([1, 2, 3, 4, 5])(
  'a tree that changes meanwhile is caught at one moment, seed %d',
  async (seed) => {
    const harness = await snapshottable();
    const { root } = harness;
    await plant(harness, 1000);
    const chunks = await harness.stage('root', 500);
    const { random } = fakeWorld(seed);
    const digit = (limit: number) => Math.floor(random() * limit);
    const somePath = () =>
      [random() < 0.9 ? '/d' : '', digit(6), digit(8), `f${digit(1000)}`]
        .slice(0, 2 + digit(3))
        .join('/');
    const changes = [
      () => root('rename', { from: somePath(), to: somePath(), overwrite: true }),
      () => root('rename', { from: somePath(), to: somePath(), overwrite: true }),
      () => root('remove', { path: `/d/${digit(5)}/${digit(70)}`, recursive: true }),
      () =>
        harness.commit(
          'root',
          somePath(),
          chunks.splice(0, 1),
          random() < 0.5 ? 'append' : 'overwrite',
        ),
      () => harness.set('root', somePath(), { mode: digit(0o777) }),
      () => harness.namenode.tick(),
    ];
    // One of these comes before each change, so the first to find the snapshot sees its moment.
    const { inodes, tree, admin, transactions } = harness.namenode.metadata;
    let expected: unknown;
    const look = () => {
      if (!inodes.isEmpty(tree.get('/d/.snapshot', admin).inode.id))
        expected ??= treeAt(harness, '/d');
    };
    const made = root('createSnapshot', { path: '/d', name: 's' });
    let applied = 0;
    while (!expected) {
      for (let count = 0; count < 30; count++) {
        void transactions.run(look);
        changes[digit(changes.length)]().then(
          () => applied++,
          () => {},
        );
      }
      await transactions.run(look);
    }
    expect(treeAt(harness, await made)).toEqual(expected);
    expect(applied).toBeGreaterThan(30);
  },
);

test('a diff fails if its snapshot is deleted meanwhile', async () => {
  const harness = await snapshottable();
  await plant(harness, 1000);
  await harness.root('createSnapshot', { path: '/d', name: 's' });
  const diff = outcomeOf(harness.root('snapshotDiff', { path: '/d', from: 's', to: '' }));
  await harness.root('deleteSnapshot', { path: '/d', name: 's' });
  expect(await diff).toBe('ENOENT');
});

test('a copy that a crash cuts short leaves nothing, and a resent request makes one snapshot', async () => {
  const harness = await snapshottable('/d/0/0/a');
  await plant(harness, 1000);
  const cut = outcomeOf(harness.root('createSnapshot', { path: '/d' }));
  await nextTurn();
  expect(harness.namenode.metadata.inodes.isEmpty(DRAFTS)).toBe(false);
  harness.start();
  await cut.catch(() => {});
  await harness.root('remove', { path: '/d/0/0/a' });
  await harness.pass(1000);
  expect(harness.stored.size).toBe(0);
  const create = () => harness.as('root', { requestId: 'one' })('createSnapshot', { path: '/d' });
  const [first, second] = await Promise.all([create(), create()]);
  expect([second, await create()]).toEqual([first, first]);
  expect(await harness.root('snapshottable', {})).toMatchObject([{ snapshots: 1 }]);
});
