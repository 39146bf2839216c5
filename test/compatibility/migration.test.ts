import { copyFileSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { commitAlone } from '../../base/disk/group-commit.ts';
import { connect, openDatabase } from '../../base/disk/sqlite.ts';
import { compiledPath } from '../../base/package.ts';
import { Metadata } from '../../namenode/metadata/metadata.ts';
import { DATABASE_FILE, MIGRATIONS } from '../../namenode/metadata/schema.ts';
import { startNode } from '../support/cluster.ts';

const STORED = join(import.meta.dirname, 'clusters/0.1.0/master');
const CHUNKS = 'SELECT * FROM chunks ORDER BY file, position';

function storedDatabase() {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const name of readdirSync(STORED).filter((name) => name.startsWith(DATABASE_FILE))) {
    copyFileSync(join(STORED, name), join(dir, name));
  }
  return join(dir, DATABASE_FILE);
}

function open(path: string) {
  const db = openDatabase(path, MIGRATIONS);
  const metadata = new Metadata(db, { initialAdmin: '', commit: commitAlone(db, () => {}) });
  onTestFinished(() => void metadata.db.close());
  return metadata;
}

test("version 1 gains each folder's totals, and no trash until it is asked for", () => {
  const { tree, admin, inodes, trash } = open(storedDatabase());
  expect(trash.isOn).toBe(false);
  const folders = [...tree.folders(tree.get('/', admin))];
  expect(folders.length).toBeGreaterThan(5);
  for (const folder of folders) {
    const below = [...tree.below(folder, admin)].map(({ inode }) => inode);
    expect(inodes.usage.of(folder.inode)).toMatchObject({
      names: 1 + below.length,
      bytes: below.reduce((sum, { size }) => sum + size, 0),
      space: below.reduce((sum, { size, replication }) => sum + size * replication, 0),
    });
  }
});

test('a process that is killed at any statement of the migration leaves version 1, whole', async () => {
  const path = storedDatabase();
  const old = openDatabase(path, MIGRATIONS.slice(0, 1));
  old.exec(`WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
            INSERT INTO chunks SELECT 1000, i, lower(hex(randomblob(16))), 1 FROM n`);
  const chunks = old.prepare(CHUNKS).all();
  old.close();

  const statements = MIGRATIONS[1].split(';');
  let mostWritten = 0;
  for (let done = 1; done < statements.length; done++) {
    // With so small a cache, SQLite has written part of the migration to disk when the process dies.
    const cut = `PRAGMA cache_size = 1; ${statements.slice(0, done).join(';')}`;
    const script = `
      import { createRequire } from 'node:module';
      import { openDatabase } from '${pathToFileURL(compiledPath('base/disk/sqlite.js'))}';
      const { prototype } = createRequire(process.argv[1])('better-sqlite3');
      const { exec } = prototype;
      prototype.exec = function (sql) { exec.call(this, sql); process.kill(process.pid, 'SIGKILL'); };
      openDatabase(process.argv[2], ['', process.argv[3]]);`;
    const args = ['--input-type=module', '-e', script, import.meta.filename, path, cut];
    expect(await startNode(args, { input: '' }).ended).toMatchObject({ code: null, stderr: '' });
    mostWritten = Math.max(mostWritten, statSync(`${path}-wal`).size);
    const db = connect(path);
    expect(db.pragma('user_version', { simple: true })).toBe(1);
    expect(db.prepare(CHUNKS).all()).toEqual(chunks);
    db.close();
  }
  expect(mostWritten).toBeGreaterThan(50_000);
  const { db } = open(path);
  expect(db.pragma('integrity_check', { simple: true })).toBe('ok');
  expect(db.prepare(CHUNKS).all()).toEqual(chunks);
});
