import Sqlite from 'better-sqlite3';
import { newerFormat } from './errors.ts';

export type Database = Sqlite.Database;

/**
 * Opens a database whose commits survive a power cut, and brings it up to date. Its format
 * version is the number of migrations applied, so the list may only ever grow.
 */
export function openDatabase(path: string, migrations: readonly string[]): Database {
  const db = new Sqlite(path);
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > migrations.length) {
    db.close();
    throw newerFormat(path, version, migrations.length);
  }
  db.pragma('journal_mode = WAL');
  // Not stored in the file, and the default in WAL mode can lose the last commits.
  db.pragma('synchronous = FULL');
  db.transaction(() => {
    for (const migration of migrations.slice(version)) db.exec(migration);
    db.pragma(`user_version = ${migrations.length}`);
  })();
  return db;
}
