import { execFile } from 'node:child_process';
import type { StatsFs } from 'node:fs';
import { mkdir, open, readdir, rename, statfs, unlink } from 'node:fs/promises';
import type { ReadableFile } from '../base/disk/chunk-file.ts';
import { codeOf } from '../protocol/errors.ts';
import type { DiskUsage } from '../protocol/storage.ts';

export interface WritableFile {
  /** May write less than it is given. */
  writev(pieces: Uint8Array[], position: number): Promise<{ bytesWritten: number }>;
  datasync(): Promise<void>;
  close(): Promise<void>;
}

/**
 * All that the chunk store asks of a disk. A file's bytes survive a power cut only once the file
 * is synced, and a name only once its folder is. The tests' disk loses all that was not synced.
 */
export interface Disk {
  open(path: string): Promise<ReadableFile>;
  /** Fails if the file exists. */
  create(path: string): Promise<WritableFile>;
  rename(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
  /** Accepts a folder that exists. */
  makeFolder(path: string): Promise<void>;
  syncFolder(path: string): Promise<void>;
  list(folder: string): Promise<string[]>;
  space(path: string): Promise<DiskUsage>;
}

export const realDisk: Disk = {
  open: (path) => open(path),
  create: (path) => open(path, 'wx', 0o600),
  rename,
  remove: unlink,
  list: (folder) => readdir(folder),

  makeFolder: (path) =>
    mkdir(path).catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    }),

  async syncFolder(path) {
    const folder = await open(path, 'r');
    await folder.sync().finally(() => folder.close());
  },

  async space(path) {
    const stats = await statfs(path);
    const unit = await blockBytes(path, stats);
    return { capacityBytes: stats.blocks * unit, freeBytes: stats.bavail * unit };
  },
};

const USUAL_BLOCK_BYTES = 4096;
const blockSizes = new Map<string, Promise<number>>();

/**
 * The unit of a disk's block counts is `frsize`, which Node gives only since libuv 1.52. `bsize` is
 * the best size for a transfer: mostly the same, but 256 times as much on virtiofs. Where it is
 * large, `stat` is asked once. On a system whose `stat` has no such flags, `bsize` is the unit.
 */
function blockBytes(
  path: string,
  { bsize, frsize }: StatsFs & { frsize?: number },
): number | Promise<number> {
  if (frsize || bsize <= USUAL_BLOCK_BYTES) return frsize || bsize;
  const size =
    blockSizes.get(path) ??
    new Promise<number>((resolve) => {
      execFile('stat', ['-f', '-c', '%S', path], (_, output) => resolve(Number(output) || bsize));
    });
  blockSizes.set(path, size);
  return size;
}

/** Ignores an operation's failure to find its file. */
export function ifPresent(operation: Promise<void>): Promise<void> {
  return operation.catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
}
