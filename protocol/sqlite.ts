import Sqlite from 'better-sqlite3';
import { codeOf, HyraxError, messageOf, newerFormat } from './errors.ts';

export type Database = Sqlite.Database;

/**
 * Opens a database whose commits survive a power cut, and brings it up to date. Its format
 * version is the number of migrations applied, so the list may only ever grow.
 */
export function openDatabase(path: string, migrations: readonly string[]): Database {
  const db = new Sqlite(path);
  const version = versionOf(db);
  if (version > migrations.length) {
    db.close();
    throw newerFormat(path, version, migrations.length);
  }
  db.pragma('journal_mode = WAL');
  // Not stored in the file, and the default in WAL mode can lose the last commits.
  db.pragma('synchronous = FULL');
  // On macOS a plain sync leaves the data in the drive's cache.
  db.pragma('fullfsync = ON');
  db.transaction(() => {
    for (const migration of migrations.slice(version)) db.exec(migration);
    db.pragma(`user_version = ${migrations.length}`);
  })();
  return db;
}

function versionOf(db: Database): number {
  try {
    // The schema is read too, since damage to it would otherwise show only at the first query.
    db.pragma('table_list');
    return db.pragma('user_version', { simple: true }) as number;
  } catch (error) {
    db.close();
    if (codeOf(error) !== 'SQLITE_NOTADB' && codeOf(error) !== 'SQLITE_CORRUPT') throw error;
    throw new HyraxError(
      'ECORRUPT',
      `${db.name} is damaged (${messageOf(error)}). Move it away; dfs restore brings back the filesystem's metadata`,
    );
  }
}
