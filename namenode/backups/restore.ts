import { createReadStream, createWriteStream, existsSync, renameSync, rmSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import {
  BACKUP_ENDING,
  BACKUP_HEADER_BYTES,
  BACKUPS_FOLDER,
  backupTime,
} from '../../base/disk/backup-file.ts';
import { syncPath } from '../../base/disk/durable-file.ts';
import {
  connect,
  type Database,
  openDatabase,
  SUFFIXES,
  setAside,
} from '../../base/disk/sqlite.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { LOG_FILE } from '../../protocol/masters.ts';
import type { TokenInfo } from '../../protocol/tokens.ts';
import { DATABASE_FILE, MIGRATIONS } from '../metadata/schema.ts';
import { recordGap, revokeAsIn } from './revocations.ts';

export interface Restored {
  from: string;
  madeMs: number;
  files: number;
  /** The backup's tokens that were left out, since later metadata shows them revoked. */
  revoked: TokenInfo[];
  /** The time of the latest such metadata, or of the backup. */
  revokedUntilMs: number;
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

/**
 * Puts the first undamaged one of `backups` in the folder of a master that is not running. `others`
 * are only asked which tokens have been revoked.
 */
export async function restore(
  backups: string[],
  dir: string,
  others: string[] = [],
): Promise<Restored> {
  const draft = join(dir, 'restoring.db');
  const skipped: string[] = [];
  for (const from of backups) {
    try {
      const contents = await prepare(from, draft, others);
      return { from, ...contents, skipped, replaced: install(draft, dir) };
    } catch (error) {
      if (codeOf(error) !== 'ECORRUPT') throw error;
      skipped.push(messageOf(error));
    } finally {
      removeDatabase(draft);
    }
  }
  throw new HyraxError('ECORRUPT', `${skipped.join('; ')}. Nothing changed`);
}

type Revocations = Pick<Restored, 'revoked' | 'revokedUntilMs'>;

async function prepare(
  backup: string,
  draft: string,
  others: string[],
): Promise<Pick<Restored, 'madeMs' | 'files'> & Revocations> {
  const madeMs = await backupTime(backup);
  await unpack(backup, draft);
  const db = openDatabase(draft, MIGRATIONS, backup);
  try {
    const verdict = db.pragma('quick_check(1)', { simple: true });
    if (verdict !== 'ok') throw new HyraxError('ECORRUPT', `${backup} is damaged (${verdict})`);
    allowForLaterChanges(db);
    recordGap(db, madeMs);
    const files = db.prepare("SELECT count(*) FROM inodes WHERE type = 'file'").pluck().get();
    const revocations = await keepRevoked(db, madeMs, dirname(draft), others);
    return { madeMs, files: files as number, ...revocations };
  } finally {
    db.close();
  }
}

async function unpack(backup: string, draft: string): Promise<void> {
  removeDatabase(draft);
  await pipeline(
    createReadStream(backup, { start: BACKUP_HEADER_BYTES }),
    createGunzip(),
    createWriteStream(draft, { mode: 0o600, flush: true }),
  ).catch((error: unknown) => {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new HyraxError('ECORRUPT', `${backup} is damaged (${messageOf(error)})`);
  });
}

/** Asks the database that is to be replaced, and each later backup. */
async function keepRevoked(
  db: Database,
  madeMs: number,
  dir: string,
  backups: string[],
): Promise<Revocations> {
  const revoked: TokenInfo[] = [];
  const asked = new Set([madeMs]);
  const ask = async (path: string, atMs: number): Promise<void> => {
    const later = connect(path, { readonly: true });
    try {
      const found = revokeAsIn(later, db);
      if (found) asked.add(atMs);
      revoked.push(...(found ?? []));
    } finally {
      later.close();
    }
  };
  // What cannot be read tells nothing, and must not stand in the way of a restore.
  const ignore = (): number => 0;

  const [current, copy] = [join(dir, DATABASE_FILE), join(dir, 'later.db')];
  const changedMs = (path: string): Promise<number> =>
    stat(path).then(({ mtimeMs }) => mtimeMs, ignore);
  const currentMs = Math.max(await changedMs(current), await changedMs(`${current}-wal`));
  if (currentMs > madeMs) await ask(current, currentMs).catch(ignore);
  for (const backup of backups) {
    const atMs = await backupTime(backup).catch(ignore);
    // Several nodes keep each backup.
    if (atMs < madeMs || asked.has(atMs)) continue;
    await unpack(backup, copy)
      .then(() => ask(copy, atMs))
      .catch(ignore);
    removeDatabase(copy);
  }
  return { revoked, revokedUntilMs: Math.max(...asked) };
}

/** The cluster went on after the backup, and its nodes and clients remember that. */
function allowForLaterChanges(db: Database): void {
  // Staged chunks may have become files. Forgotten, they are set aside and not reclaimed.
  db.exec('DELETE FROM staged; DELETE FROM requests');
  // What was in the trash may have been restored since, so it gets its full time again.
  db.exec(`UPDATE trash SET removedMs = ${Date.now()}`);
  // Delegation tokens may have been cancelled, and their owners can make new ones.
  db.exec('DELETE FROM delegations');
  // WebHDFS tickets name files by id, so none may be given twice. Ids grow far slower than this.
  const microseconds = Date.now() * 1000;
  db.exec(`UPDATE sqlite_sequence SET seq = max(seq, ${microseconds}) WHERE name = 'inodes'`);
}

function install(draft: string, dir: string): string | undefined {
  // The log of three masters is about the metadata that is being replaced.
  const replaced = setAside(dir, [DATABASE_FILE, LOG_FILE]);
  renameSync(draft, join(dir, DATABASE_FILE));
  syncPath(dir);
  return replaced;
}

function removeDatabase(path: string): void {
  for (const suffix of SUFFIXES) rmSync(path + suffix, { force: true });
}
