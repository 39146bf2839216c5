// One process to a folder. The lock is SQLite's, which is the operating system's, so it ends with
// its process however that ends, and a recorded pid is never trusted once it may have been reused.
import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { makeFolderDurably, VersionedFile } from '../base/disk/durable-file.ts';
import { connect, type Database } from '../base/disk/sqlite.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';

const STEP_WAIT_MS = 30_000;

export interface Occupant {
  pid: number;
  url: string;
  /** Where a node listens, which an advertised address does not tell. */
  port?: number;
}

/** Kept referenced: a database that was garbage collected would close, and release its lock. */
const locks: Database[] = [];

function occupantFile(dir: string): VersionedFile<Occupant> {
  return new VersionedFile(join(dir, 'process.json'), 1);
}

/** Takes a folder for as long as this process lives. */
export function occupy(dir: string, url: string, port?: number): void {
  makeFolderDurably(dir);
  // The wait lets somebody who is only looking finish.
  const lock = connect(join(dir, 'lock'), { timeout: 1000 });
  try {
    lock.pragma('journal_mode = MEMORY');
    // This shuts out a rival, while to `occupantOf` the folder is still free.
    lock.exec('BEGIN IMMEDIATE');
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    const { pid } = lastOccupant(dir) ?? {};
    throw new HyraxError(
      'EEXIST',
      `${dir} is in use by process ${pid}. Stop that, or use another --dir`,
    );
  }
  locks.push(lock);
  occupantFile(dir).write({ pid: process.pid, url, port });
  // Only now, or the pid of the last occupant would pass for that of this one, and be signalled.
  // In this mode the first lock outlasts its transaction, so no rival slips in between the two.
  lock.pragma('locking_mode = EXCLUSIVE');
  lock.exec('ROLLBACK; BEGIN EXCLUSIVE');
}

/** Does a short step while no other process does one under the same lock file. */
export function exclusively<Result>(lockFile: string, step: () => Result): Result {
  const lock = connect(lockFile, { timeout: STEP_WAIT_MS });
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN IMMEDIATE');
    return step();
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    throw new HyraxError(
      'EAGAIN',
      `another dfs holds ${lockFile}. Resume or end it, and try again`,
    );
  } finally {
    lock.close();
  }
}

/**
 * The process that has a folder now, if any. Never ask about a folder of this process's own: the
 * operating system ends all of a process's locks on a file when it closes any handle to that.
 */
export function occupantOf(dir: string): Occupant | undefined {
  const path = join(dir, 'lock');
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    if (codeOf(error) !== 'EACCES') return undefined;
    throw new HyraxError(
      'EACCES',
      `${dir} is another account's. Run as that one, or name the cluster with --url and --token`,
    );
  }
  const lock = connect(path, { readonly: true, timeout: 0 });
  try {
    lock.pragma('user_version');
    return undefined;
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    return lastOccupant(dir);
  } finally {
    lock.close();
  }
}

export function lastOccupant(dir: string): Occupant | undefined {
  return occupantFile(dir).read();
}
