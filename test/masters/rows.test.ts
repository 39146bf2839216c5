// The namenode's changes, replicated as rows, give the database that running them directly gives.
import { expect, test } from 'vitest';
import { type Commit, commitAlone } from '../../base/disk/group-commit.ts';
import { type Database, openDatabase } from '../../base/disk/sqlite.ts';
import type { ChunkEvent } from '../../namenode/chunk-events.ts';
import { Metadata } from '../../namenode/metadata/metadata.ts';
import { MIGRATIONS } from '../../namenode/metadata/schema.ts';
import { ReplicatedDatabase } from '../../raft/replicated-database.ts';
import { fakeWorld } from '../support/world.ts';

function rowsOf(db: Database) {
  const tables = db.prepare<[], { name: string; wr: number }>(
    "SELECT name, wr FROM pragma_table_list WHERE schema = 'main' AND name NOT LIKE 'sqlite%' AND name != 'applied'",
  );
  return tables
    .all()
    .map(({ name, wr }) => [name, db.prepare(`SELECT ${wr ? '' : 'rowid, '}* FROM ${name}`).all()]);
}

function formatted() {
  const db = openDatabase(':memory:', MIGRATIONS);
  new Metadata(db, { initialAdmin: 'root', commit: commitAlone(db, () => {}) });
  return db;
}

test.each([1, 2, 3])(
  'leader and follower get the rows that each batch made, seed %d',
  async (seed) => {
    const db = formatted();
    const copy = new (db.constructor as new (image: Buffer) => Database)(db.serialize());
    const [leader, follower] = [new ReplicatedDatabase(db), new ReplicatedDatabase(copy)];
    let index = 0;
    const commit: Commit<ChunkEvent> = (batch, done) => {
      const before = rowsOf(db);
      const [made, rows] = leader.record(() => batch() && rowsOf(db));
      expect(rowsOf(db)).toEqual(before);
      index++;
      for (const each of [leader, follower]) each.apply(index, JSON.parse(JSON.stringify(rows)));
      expect([rowsOf(db), rowsOf(copy)]).toEqual([made, made]);
      expect(follower.apply(index, rows)).toBe(false);
      done();
    };
    const metadata = new Metadata(db, { initialAdmin: '', commit });
    const { admin, namespace, files, records, tokens, registry, trash, garbage, transactions } =
      metadata;
    const { random } = fakeWorld(seed);
    const below = (limit: number) => Math.floor(random() * limit);
    const path = () => ['', 'é', `"${below(2)}`, String(below(3))].slice(0, 2 + below(3)).join('/');
    const write = (mode: 'append' | 'overwrite') => {
      const chunks = [
        records.stage(
          { owner: 'root', lease: 'l' },
          { size: 9, checksum: 2 ** 32 - 1, replication: 2 },
        ),
      ];
      files.write(
        { path: path(), chunks, chunkSize: 99, replication: 2 },
        { lease: 'l', mode, parents: true },
        admin,
      );
    };
    const changes = [
      () => write('append'),
      () => write('overwrite'),
      () => namespace.mkdir(path(), true, admin),
      () => namespace.rename(path(), path(), true, admin),
      () => namespace.remove(path(), true, admin, random() < 0.5),
      () => files.concat(path(), [path()], admin),
      () => tokens.add(String(random()), { user: 'ann', groups: [], jobs: false }),
      () => tokens.revoke(tokens.all()[0]?.id ?? ''),
      () => registry.set('safeMode', String(below(2))),
      () => trash.purge(trash.oldest()),
      () => garbage.collect(),
    ];
    let made = 0;
    for (let round = 0; round < 60; round++) {
      const batch = Array.from({ length: 1 + below(12) }, () =>
        transactions.runOnce(
          { ...admin, requestId: String(random()) },
          changes[below(changes.length)],
        ),
      );
      made += (await Promise.allSettled(batch)).filter(
        ({ status }) => status === 'fulfilled',
      ).length;
    }
    expect(made).toBeGreaterThan(150);
  },
);

test('a folder that is read while its removal waits for a majority is gone afterwards', async () => {
  const replicated = new ReplicatedDatabase(formatted());
  const look = () => namespace.stat('/user/root', admin).type;
  const commit: Commit<ChunkEvent> = (batch, done) => {
    const [, rows] = replicated.record(batch);
    expect(look()).toBe('directory');
    replicated.apply(1, rows);
    done();
  };
  const { namespace, admin, transactions } = new Metadata(replicated.db, {
    initialAdmin: '',
    commit,
  });
  await transactions.run(() => namespace.remove('/user', true, admin));
  expect(look).toThrow('No such file');
});

test('a change that would miss the log is refused', () => {
  const { db } = new ReplicatedDatabase(formatted());
  expect(() => db.exec('DELETE FROM settings')).toThrow('the log would not hold');
});
