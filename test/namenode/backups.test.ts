import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { backupsAt, restore } from '../../namenode/backups/restore.ts';
import { Delegations } from '../../namenode/webhdfs/delegations.ts';
import { hashOfToken } from '../../protocol/tokens.ts';
import { until } from '../support/cluster.ts';
import { Harness } from './harness.ts';

const MINUTE_MS = 60_000;

/** Has a backup made at that time by the master's clock, and returns its status. */
function backUp({ namenode: { backups } }: Harness, atMs = Date.now()) {
  vi.setSystemTime(atMs);
  onTestFinished(() => void vi.useRealTimers());
  backups.request();
  return until('the backup is done', () => !backups.status().isBusy && backups.status());
}

async function saveBackup(harness: Harness, name: string, atMs?: number) {
  await backUp(harness, atMs);
  const path = join(harness.dir, name);
  writeFileSync(path, await buffer(await harness.namenode.backups.read()));
  return path;
}

async function restoreFrom(harness: Harness, ...paths: string[]) {
  harness.namenode.close();
  const restored = await restore(
    await backupsAt(paths),
    harness.dir,
    await backupsAt([harness.dir]),
  );
  harness.start();
  return restored;
}

test('of the files that a restore is given, the newest intact one counts, whatever its name', async () => {
  const harness = new Harness();
  const a = await saveBackup(harness, 'a.backup', 1 * MINUTE_MS);
  const c = await saveBackup(harness, 'c.backup', 2 * MINUTE_MS);
  const b = await saveBackup(harness, 'b.backup', 3 * MINUTE_MS);
  expect(await restoreFrom(harness, a, b, c)).toMatchObject({ from: b, skipped: [] });
  expect(await restoreFrom(harness, harness.dir)).toMatchObject({ from: b, skipped: [] });
  expect(await restoreFrom(harness, harness.dir, a)).toMatchObject({ from: b, skipped: [] });
  writeFileSync(b, readFileSync(b).subarray(0, 100));
  expect(await restoreFrom(harness, b, a, c)).toMatchObject({
    from: c,
    skipped: [expect.stringContaining('b.backup is damaged')],
  });
});

test('a file that was opened before a restore is never mistaken for one made after it', async () => {
  const harness = new Harness();
  const backup = await saveBackup(harness, 'backup');
  for (const name of ['/second', '/third']) {
    await harness.write('root', '/first');
    const { tree, admin, files } = harness.namenode.metadata;
    const reader = { ...admin, fileId: tree.get('/first', admin).inode.id };
    expect(files.open('/first', reader).path).toBe('/first');
    vi.setSystemTime(Date.now() + MINUTE_MS);
    await restoreFrom(harness, backup);
    await harness.write('root', name);
    expect(() => harness.namenode.metadata.files.open('/first', reader)).toThrow('been removed');
  }
});

test('a restore does not bring back a delegation token that was cancelled', async () => {
  const harness = new Harness();
  const { admin } = harness.namenode.metadata;
  const delegations = () => new Delegations(harness.namenode.metadata, 'secret');
  const token = delegations().issue(admin, { renewer: '', kind: 'k', service: 's' });
  const backup = await saveBackup(harness, 'backup');
  delegations().cancel(token, admin);
  await restoreFrom(harness, backup);
  expect(() => delegations().identify(token)).toThrow('has ended');
});

test('a restore tells a token that was revoked from one that an earlier restore had lost', async () => {
  const harness = new Harness();
  const tokens = () => harness.namenode.metadata.tokens;
  const create = (user: string) =>
    tokens().add(hashOfToken(user), { user, groups: [], jobs: false });
  const users = () =>
    tokens()
      .all()
      .map(({ user }) => user);
  const ann = create('ann');
  const first = await saveBackup(harness, 'first.backup', MINUTE_MS);
  const bob = create('bob');
  create('cy');
  const second = await saveBackup(harness, 'second.backup', 2 * MINUTE_MS);
  tokens().revoke(bob.id);
  await saveBackup(harness, 'third.backup', 3 * MINUTE_MS);
  // No backup knows of this, but the database that is replaced does.
  tokens().revoke(ann.id);

  expect(await restoreFrom(harness, first)).toMatchObject({ revoked: [ann] });
  expect(users()).toEqual([]);
  await saveBackup(harness, 'fourth.backup', 4 * MINUTE_MS);
  await restoreFrom(harness, second);
  expect(users()).toEqual(['cy']);
});

test("neither another cluster's backup nor damaged metadata revokes a token", async () => {
  const [harness, other] = [new Harness(), new Harness()];
  harness.namenode.metadata.tokens.add(hashOfToken('a'), { user: 'a', groups: [], jobs: false });
  const own = await saveBackup(harness, 'own.backup', MINUTE_MS);
  const foreign = await saveBackup(other, 'other.backup', 2 * MINUTE_MS);
  const cut = await saveBackup(harness, 'cut.backup', 3 * MINUTE_MS);
  writeFileSync(cut, readFileSync(cut).subarray(0, 100));
  harness.namenode.close();
  writeFileSync(join(harness.dir, 'namenode.db'), 'damaged');
  expect(await restore([own], harness.dir, [foreign, cut])).toMatchObject({
    revoked: [],
    revokedUntilMs: MINUTE_MS,
  });
});

test("a node is sent each new backup, also after the master's clock has gone back", async () => {
  const harness = new Harness();
  const { backups } = harness.namenode;
  const fetched: number[] = [];
  let kept = (_madeMs: number) => {};
  backups.attach('a', {
    listen: ({ message }) => {
      kept = (madeMs) => message({ kind: 'kept', madeMs });
    },
    send: () => {
      const madeMs = backups.status().latest?.madeMs as number;
      fetched.push(madeMs);
      kept(madeMs);
    },
    close: () => {},
  });
  await backUp(harness, 2 * MINUTE_MS);
  const { latest } = await backUp(harness, MINUTE_MS);
  expect([latest?.nodes, fetched]).toEqual([['a'], [2 * MINUTE_MS, MINUTE_MS]]);
});
