import { createWriteStream, openSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { lstat, realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cannotCreate } from '../../base/disk/folders.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { draftName } from './update.ts';

/**
 * Saves files on the local disk, each under its name only once it is whole. Names are made and
 * changed synchronously, so that `abandon` knows of every one whenever a signal comes.
 */
export class Download {
  readonly #drafts = new Set<string>();
  /** The saved files that lack their sources' times, with those. */
  readonly #undated = new Map<string, number>();

  /** As cp does, it follows a link, and writes into a pipe or a device rather than replace it. */
  async save(
    path: string,
    content: AsyncIterable<Buffer>,
    source?: { modifiedMs: number; keepsTime: boolean },
  ): Promise<void> {
    const there = await lstat(path).catch(() => undefined);
    // The file behind /dev/stdout is open in the caller's shell, so it must stay the same file.
    if (there?.isSymbolicLink() && !path.startsWith('/dev/')) {
      const target = await realpath(path).catch(() => undefined);
      if (target) return this.save(target, content, source);
    }
    if (there && !there.isFile()) return pipeline(content, createWriteStream(path));
    const draft = join(dirname(path), draftName());
    // What replaces a private file is private too.
    const fd = create(draft, there && there.mode & 0o777, path);
    this.#drafts.add(draft);
    await pipeline(content, createWriteStream(draft, { fd, highWaterMark: 4 * IO_BYTES }));
    if (source?.keepsTime) setTime(draft, source.modifiedMs);
    renameSync(draft, path);
    this.#drafts.delete(draft);
    if (source?.keepsTime === false) this.#undated.set(path, source.modifiedMs);
  }

  /** Removes the unfinished files, and gives the others their sources' times for `--update`. */
  abandon(): void {
    for (const draft of this.#drafts) rmSync(draft, { force: true });
    for (const [path, modifiedMs] of this.#undated) setTime(path, modifiedMs);
  }
}

function create(draft: string, mode: number | undefined, path: string): number {
  try {
    return openSync(draft, 'wx', mode);
  } catch (error) {
    throw cannotCreate(path, error);
  }
}

function setTime(path: string, modifiedMs: number): void {
  try {
    utimesSync(path, new Date(), new Date(modifiedMs));
  } catch {
    // Some disks keep no times. The file is whole, and `--update` copies it again.
  }
}
