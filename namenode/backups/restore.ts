import { createReadStream, createWriteStream, existsSync, renameSync, rmSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import {
  BACKUP_ENDING,
  BACKUP_HEADER_BYTES,
  BACKUPS_FOLDER,
  backupTime,
} from '../../base/disk/backup-file.ts';
import { makeFolderDurably, syncPath } from '../../base/disk/durable-file.ts';
import { type Database, openDatabase } from '../../base/disk/sqlite.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { DATABASE_FILE, MIGRATIONS } from '../metadata/schema.ts';

/** A database's files. They move together, since a stale WAL would corrupt another database. */
const SUFFIXES = ['', '-wal', '-shm'];

export interface Restored {
  from: string;
  madeMs: number;
  files: number;
  /** Why newer backups were passed over. */
  skipped: string[];
  /** The folder that the metadata which was there has been moved to. */
  replaced?: string;
}

/** The backups at some paths, newest first. A path is a backup, or the folder of a node. */
export async function backupsAt(paths: string[]): Promise<string[]> {
  const found: { path: string; madeMs: number }[] = [];
  for (const place of paths) {
    for (const path of await backupsIn(place)) {
      // One whose header is refused stays in the list, so that a restore that reaches it says why.
      const madeMs = await backupTime(path).catch(async () => (await stat(path)).mtimeMs);
      found.push({ path, madeMs });
    }
  }
  return found.sort((a, b) => b.madeMs - a.madeMs).map(({ path }) => path);
}

async function backupsIn(place: string): Promise<string[]> {
  if (!(await stat(place)).isDirectory()) return [place];
  const folder = existsSync(join(place, BACKUPS_FOLDER)) ? join(place, BACKUPS_FOLDER) : place;
  const names = (await readdir(folder)).filter((name) => name.endsWith(BACKUP_ENDING));
  return names.map((name) => join(folder, name));
}

/** Puts the first undamaged backup of these in the folder of a master that is not running. */
export async function restore(backups: string[], dir: string): Promise<Restored> {
  const draft = join(dir, 'restoring.db');
  const skipped: string[] = [];
  for (const from of backups) {
    try {
      const madeMs = await backupTime(from);
      const files = await unpack(from, draft);
      return { from, madeMs, files, skipped, replaced: install(draft, dir) };
    } catch (error) {
      if (codeOf(error) !== 'ECORRUPT') throw error;
      skipped.push(messageOf(error));
    } finally {
      removeDatabase(draft);
    }
  }
  throw new HyraxError('ECORRUPT', `${skipped.join('; ')}. Nothing changed`);
}

/** Returns the number of files in it. */
async function unpack(backup: string, draft: string): Promise<number> {
  removeDatabase(draft);
  await pipeline(
    createReadStream(backup, { start: BACKUP_HEADER_BYTES }),
    createGunzip(),
    createWriteStream(draft, { mode: 0o600, flush: true }),
  ).catch((error: unknown) => {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new HyraxError('ECORRUPT', `${backup} is damaged (${messageOf(error)})`);
  });
  const db = openDatabase(draft, MIGRATIONS, backup);
  try {
    const verdict = db.pragma('quick_check(1)', { simple: true });
    if (verdict !== 'ok') throw new HyraxError('ECORRUPT', `${backup} is damaged (${verdict})`);
    allowForLaterChanges(db);
    return db.prepare("SELECT count(*) FROM inodes WHERE type = 'file'").pluck().get() as number;
  } finally {
    db.close();
  }
}

/** The cluster went on after the backup, and its nodes and clients remember that. */
function allowForLaterChanges(db: Database): void {
  // Staged chunks may have become files. Forgotten, they are set aside and not reclaimed.
  db.exec('DELETE FROM staged; DELETE FROM requests');
  // Delegation tokens may have been cancelled, and their owners can make new ones.
  db.exec('DELETE FROM delegations');
  // WebHDFS tickets name files by id, so none may be given twice. Ids grow far slower than this.
  const microseconds = Date.now() * 1000;
  db.exec(`UPDATE sqlite_sequence SET seq = max(seq, ${microseconds}) WHERE name = 'inodes'`);
}

function install(draft: string, dir: string): string | undefined {
  const old = SUFFIXES.map((suffix) => DATABASE_FILE + suffix).filter((name) =>
    existsSync(join(dir, name)),
  );
  const replaced = old.length > 0 ? join(dir, `replaced-${Date.now()}`) : undefined;
  if (replaced) {
    makeFolderDurably(replaced);
    for (const name of old) renameSync(join(dir, name), join(replaced, name));
    for (const folder of [replaced, dir]) syncPath(folder);
  }
  renameSync(draft, join(dir, DATABASE_FILE));
  syncPath(dir);
  return replaced;
}

function removeDatabase(path: string): void {
  for (const suffix of SUFFIXES) rmSync(path + suffix, { force: true });
}
