import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { codeOf, HyraxError, messageOf, newerFormat } from '../../protocol/errors.ts';
import { makeFolderDurably, syncPath } from './durable-file.ts';

const REBUILD = 'npm rebuild better-sqlite3 --ignore-scripts=false';

export type Database = Sqlite.Database;

/** The native part of better-sqlite3 is loaded only now, so this is where its absence shows. */
export function connect(path: string, options?: Sqlite.Options): Database {
  try {
    return new Sqlite(path, options);
  } catch (error) {
    const isMissing = messageOf(error).includes('bindings file');
    if (!isMissing && codeOf(error) !== 'ERR_DLOPEN_FAILED') throw error;
    const cause = isMissing
      ? 'npm has skipped its install script'
      : 'it was built for another version of Node, or another system';
    throw new HyraxError(
      'EINVAL',
      `better-sqlite3 cannot be loaded: ${cause}. Where Hyrax is installed, run: ${REBUILD}`,
      { cause: error },
    );
  }
}

/**
 * Opens a database whose commits survive a power cut, and brings it up to date. Its format
 * version is the number of migrations applied, so the list may only ever grow. Errors call the
 * database `name`.
 */
export function openDatabase(path: string, migrations: readonly string[], name = path): Database {
  const db = connect(path);
  const version = versionOf(db, name);
  if (version > migrations.length) {
    db.close();
    throw newerFormat(name, version, migrations.length);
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

function versionOf(db: Database, name: string): number {
  try {
    // The schema is read too, since damage to it would otherwise show only at the first query.
    db.pragma('table_list');
    return db.pragma('user_version', { simple: true }) as number;
  } catch (error) {
    db.close();
    if (codeOf(error) !== 'SQLITE_NOTADB' && codeOf(error) !== 'SQLITE_CORRUPT') throw error;
    throw new HyraxError(
      'ECORRUPT',
      `${name} is damaged (${messageOf(error)}). Move it away; dfs restore brings back the filesystem's metadata`,
    );
  }
}

/** A database's files. They move together, since a stale WAL would corrupt another database. */
export const SUFFIXES = ['', '-wal', '-shm'];

/** Moves those of these closed databases that a folder has into a new one inside it, and returns that. */
export function setAside(dir: string, databases: readonly string[]): string | undefined {
  const names = databases.flatMap((name) => SUFFIXES.map((suffix) => name + suffix));
  const present = names.filter((name) => existsSync(join(dir, name)));
  if (present.length === 0) return undefined;
  const aside = join(dir, `replaced-${Date.now()}`);
  makeFolderDurably(aside);
  for (const name of present) renameSync(join(dir, name), join(aside, name));
  for (const folder of [aside, dir]) syncPath(folder);
  return aside;
}
