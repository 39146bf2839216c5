import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  LEASE_MS,
  MAX_BATCH,
  MAX_CHUNK_BYTES,
  MAX_CHUNKS_PER_FILE,
  ROWS_PER_STEP,
} from '../../protocol/limits.ts';
import { entriesOf } from '../../protocol/listing.ts';
import { outcomeOf } from '../support/outcome.ts';
import { Harness } from './harness.ts';

/** Fills a folder with files of one chunk each. */
async function fill(harness: Harness, folder: string, batches: number) {
  for (let batch = 0; batch < batches; batch++) {
    const files = (await harness.stage('root', MAX_BATCH)).map((chunk, index) => ({
      path: `${folder}/${batch}/${index}`,
      chunks: [chunk],
      chunkSize: 100,
      replication: 1,
    }));
    await harness.root('commit', { lease: 'lease', files, mode: 'create', parents: true });
  }
}

describe('leases', () => {
  test("a silent writer's chunks are reclaimed, also across a restart, and its commit fails", async () => {
    const harness = new Harness();
    const chunks = await harness.stage('root');
    harness.start();
    await harness.pass(LEASE_MS - 1000);
    expect(harness.stored.size).toBe(1);
    await harness.pass(1000);
    expect(harness.stored.size).toBe(0);
    expect(await outcomeOf(harness.commit('root', '/f', chunks))).toBe('ESTALE');
  });

  test('renewals keep one, and so does a master that was stalled', async () => {
    const harness = new Harness();
    const chunks = await harness.stage('root');
    await harness.pass(LEASE_MS - 1000);
    await harness.root('renew', { lease: 'lease' });
    harness.world.advance(10 * LEASE_MS);
    await harness.pass(5000);
    expect(await outcomeOf(harness.commit('root', '/f', chunks))).toBe('ok');
  });

  test('one that is larger than a step is released all the same', async () => {
    const harness = new Harness();
    for (let batch = 0; batch < 5; batch++) await harness.stage('root', MAX_BATCH);
    await harness.root('release', { lease: 'lease' });
    await harness.pass(1000);
    expect(harness.stored.size).toBe(0);
  });
});

describe('commits', () => {
  test('a false size, or a chunk used twice, is refused and changes nothing', async () => {
    const harness = new Harness();
    const [chunk] = await harness.stage('root');
    expect(await outcomeOf(harness.commit('root', '/a/f', [{ ...chunk, size: 9 }]))).toBe('EINVAL');
    expect(await outcomeOf(harness.commit('root', '/a/f', [chunk, chunk]))).toBe('ESTALE');
    expect(await outcomeOf(harness.root('stat', { path: '/a' }))).toBe('ENOENT');
    expect(await outcomeOf(harness.commit('root', '/a/f', [chunk]))).toBe('ok');
  });

  test('a chunk that no node has stored cannot become a file', async () => {
    const harness = new Harness();
    const chunks = [{ size: 10, checksum: 0, replication: 1 }];
    const [{ id }] = await harness.root('allocate', { lease: 'lease', chunks });
    expect(await outcomeOf(harness.commit('root', '/f', [{ id, size: 10 }]))).toBe('EAGAIN');
  });

  test('a resend gets the first answer, even from a master that has restarted', async () => {
    const harness = new Harness();
    await harness.write('root', '/a');
    const rename = () => harness.as('root', { requestId: '1' })('rename', { from: '/a', to: '/b' });
    await rename();
    await harness.write('root', '/a');
    harness.start();
    expect(await outcomeOf(rename())).toBe('ok');
    expect(await outcomeOf(harness.root('stat', { path: '/a' }))).toBe('ok');
  });

  test('a truncation prepared for content that has since been replaced does nothing', async () => {
    const harness = new Harness();
    const of = await harness.write('root', '/f');
    await harness.write('root', '/f', 'append');
    await harness.commit('root', '/f', await harness.stage('root', 2));
    const tail = { of, chunk: { ...(await harness.stage('root'))[0], size: 5 } };
    const request = { lease: 'lease', path: '/f', length: 5, tail };
    expect(await harness.root('truncate', request)).toBe(false);
    expect(await harness.root('stat', { path: '/f' })).toMatchObject({ size: 20 });
  });

  test('an append changes as many rows in a long file as in a short one', async () => {
    const harness = new Harness();
    const changes = harness.namenode.metadata.db.prepare('SELECT total_changes()').pluck();
    const costs: number[] = [];
    for (const length of [1, MAX_BATCH]) {
      await harness.commit('root', '/f', await harness.stage('root', length));
      const before = changes.get() as number;
      await harness.write('root', '/f', 'append');
      costs.push((changes.get() as number) - before);
    }
    expect(costs[1]).toBe(costs[0]);
  });

  test("when the master's disk is full nothing changes, and reads go on", async () => {
    const harness = new Harness();
    const { db } = harness.namenode.metadata;
    await harness.write('root', '/f');
    db.pragma(`max_page_count = ${db.pragma('page_count', { simple: true })}`);
    const deep = `/${'x'.repeat(7)}`.repeat(900);
    const mkdir = () => outcomeOf(harness.root('mkdir', { path: deep, parents: true }));
    expect(await mkdir()).toBe('SQLITE_FULL');
    const entries = entriesOf(await harness.root('list', { path: '/' }));
    expect(entries.map(({ path }) => path)).toEqual(['/f', '/user']);
    db.pragma('max_page_count = 100000');
    expect(await mkdir()).toBe('ok');
  });
});

describe('large trees', () => {
  test('one is gone at once, and is reclaimed in steps that outlive a restart', async () => {
    const harness = new Harness(0);
    await fill(harness, '/big', 4);
    const [first] = harness.stored;
    await harness.root('remove', { path: '/big', recursive: true });
    expect(await harness.root('locate', { chunks: [first] })).toEqual([null]);
    const { transactions, garbage } = harness.namenode.metadata;
    await transactions.run(() => garbage.collect());
    expect(harness.stored.size).toBeGreaterThanOrEqual(4 * MAX_BATCH - ROWS_PER_STEP);
    expect(harness.stored.size).toBeLessThan(4 * MAX_BATCH);
    harness.start();
    await harness.pass();
    expect(harness.stored.size).toBe(0);
    const inodes = harness.namenode.metadata.db.prepare('SELECT name FROM inodes').pluck().all();
    expect(inodes.sort()).toEqual(['', 'root', 'user']);
  });

  test('a long file is reclaimed whole', async () => {
    const harness = new Harness(0);
    for (let batch = 0; batch < 5; batch++) {
      await harness.commit('root', '/long', await harness.stage('root', MAX_BATCH), 'append');
    }
    const kept = await harness.write('root', '/long');
    await harness.pass();
    expect([...harness.stored]).toEqual([kept]);
  });

  test('fsck goes through one in stretches, and meets each file once', async () => {
    const harness = new Harness();
    await fill(harness, '/big', 5);
    const paths: string[] = [];
    let [after, stretches] = [undefined as string | undefined, 0];
    do {
      const { checked, next } = await harness.root('fsck', {
        path: '/big',
        everyFile: true,
        after,
      });
      paths.push(...checked.map(({ path }) => path));
      [after, stretches] = [next, stretches + 1];
    } while (after);
    expect([paths.length, new Set(paths).size, stretches]).toEqual([5000, 5000, 3]);
  });
});

describe('limits', () => {
  test.each([
    [`/${'x'.repeat(256)}`, 'a name may be at most 255 bytes'],
    [`/${'é'.repeat(128)}`, 'a name may be at most 255 bytes'],
    [`/${'x'.repeat(200)}`.repeat(40), 'a path may be at most 8000 bytes'],
    ['/x'.repeat(1001), 'at most 1000 names deep'],
    ['/a/../b', '".." may not be a name'],
    ['/a\nb', 'control characters'],
    ['relative', 'must start with /'],
  ])('a bad path is refused: %#', async (path, message) => {
    await expect(new Harness().root('mkdir', { path, parents: true })).rejects.toThrow(message);
  });

  test('the deepest path works, and no move can push it deeper', async () => {
    const harness = new Harness(0);
    await harness.write('root', '/x'.repeat(1000));
    expect(await harness.root('fsck', { path: '/x' })).toMatchObject({ folders: 999, files: 1 });
    expect(await outcomeOf(harness.root('rename', { from: '/x', to: '/user/x' }))).toBe('ELIMIT');
    await harness.root('remove', { path: '/x', recursive: true });
    await harness.pass();
    expect(harness.stored.size).toBe(0);
  });

  test('no move can make a path too long, counted in bytes', async () => {
    const harness = new Harness();
    await harness.write('root', `/aa${`/${'x'.repeat(199)}`.repeat(39)}/${'y'.repeat(196)}`);
    expect(await outcomeOf(harness.root('rename', { from: '/aa', to: '/éé' }))).toBe('ELIMIT');
    expect(await outcomeOf(harness.root('rename', { from: '/aa', to: '/é' }))).toBe('ok');
  });

  test('a file with the most chunks takes no more, by append or by concat', async () => {
    const harness = new Harness();
    await harness.write('root', '/full');
    harness.namenode.metadata.db.exec(`UPDATE chunks SET position = ${MAX_CHUNKS_PER_FILE - 1}`);
    await harness.write('root', '/more');
    await expect(harness.write('root', '/full', 'append')).rejects.toThrow('at most 262144 chunks');
    const concat = harness.root('concat', { path: '/full', sources: ['/more'] });
    expect(await outcomeOf(concat)).toBe('ELIMIT');
  });

  test('a chunk may not pass its limit', async () => {
    const chunks = [{ size: MAX_CHUNK_BYTES + 1, checksum: 0, replication: 1 }];
    await expect(new Harness().root('allocate', { lease: 'l', chunks })).rejects.toThrow('Too big');
  });
});

describe('the database', () => {
  test('syncs every commit', () => {
    const harness = new Harness();
    harness.start();
    expect(harness.namenode.metadata.db.pragma('synchronous', { simple: true })).toBe(2);
  });

  test('of a later version is refused', () => {
    const harness = new Harness();
    harness.namenode.metadata.db.pragma('user_version = 99');
    expect(() => harness.start()).toThrow(/has format 99.*Upgrade Hyrax/);
  });

  test('that is damaged is refused, with the way out', () => {
    const harness = new Harness();
    harness.namenode.close();
    writeFileSync(join(harness.dir, 'namenode.db'), 'x'.repeat(5000));
    expect(() => harness.start()).toThrow(/is damaged.*dfs restore/);
  });
});

test("an administrator's safe mode outlives a restart, and lets nothing change or expire", async () => {
  const harness = new Harness();
  await harness.write('root', '/f');
  const chunks = await harness.stage('root');
  await harness.admin('setSafeMode', { on: true });
  harness.start();
  await harness.pass(2 * LEASE_MS);
  const outcomes = [
    harness.stage('root'),
    harness.commit('root', '/g', chunks),
    harness.root('remove', { path: '/f' }),
    harness.root('truncate', { lease: 'lease', path: '/f', length: 0 }),
    harness.root('open', { paths: ['/f'] }),
  ].map(outcomeOf);
  expect(await Promise.all(outcomes)).toEqual(['EROFS', 'EROFS', 'EROFS', 'EROFS', 'ok']);
  await harness.admin('setSafeMode', { on: false });
  expect(await outcomeOf(harness.commit('root', '/g', chunks))).toBe('ok');
});

test('a path is never followed through a folder as it was, or as a failed change left it', async () => {
  const harness = new Harness();
  const modeOf = async (path: string) => (await harness.root('stat', { path })).mode;
  await harness.root('mkdir', { path: '/a/b', parents: true });
  expect(await modeOf('/a/b')).toBe(0o755);
  await harness.root('setAttributes', { changes: [{ path: '/a/b', mode: 0o700 }] });
  expect(await modeOf('/a/b')).toBe(0o700);
  const changes = ['/a/b', '/a/b/missing'].map((path) => ({ path, mode: 0o777 }));
  expect(await outcomeOf(harness.root('setAttributes', { changes }))).toBe('ENOENT');
  expect(await modeOf('/a/b')).toBe(0o700);
  await harness.root('rename', { from: '/a', to: '/c' });
  expect(await outcomeOf(modeOf('/a/b'))).toBe('ENOENT');
});
