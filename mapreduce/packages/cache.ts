import { createReadStream } from 'node:fs';
import { link, mkdir, open, readdir, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { KeyedMutex } from '../../base/concurrency.ts';
import { saveBlob } from '../../base/disk/blobs.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { ARCHIVE_MAGIC } from './archive.ts';

/** A node's archives of packages, which outlast applications. The least recently used go first. */
export class PackageCache {
  readonly #dir: string;
  readonly #limitBytes: number;
  readonly #mutex = new KeyedMutex<'keep'>();

  constructor(dir: string, limitBytes: number) {
    this.#dir = dir;
    this.#limitBytes = limitBytes;
  }

  /** Copies a blob to `path` and returns true, if it is here and still matches its id. */
  async copyTo(path: string, id: BlobId): Promise<boolean> {
    const kept = join(this.#dir, id);
    try {
      const now = new Date();
      await utimes(kept, now, now);
      await saveBlob(path, id, createReadStream(kept, { highWaterMark: IO_BYTES }), {
        sync: false,
      });
      return true;
    } catch {
      return false;
    }
  }

  /** Keeps the blob at `path`, if it is the archive of a package. */
  async keep(path: string, id: BlobId): Promise<void> {
    if (!(await isArchive(path))) return;
    await this.#mutex.run('keep', async () => {
      await mkdir(this.#dir, { recursive: true });
      await rm(join(this.#dir, id), { force: true });
      await link(path, join(this.#dir, id));
      await this.#evict();
    });
  }

  async #evict(): Promise<void> {
    const paths = (await readdir(this.#dir)).map((name) => join(this.#dir, name));
    const kept = await Promise.all(paths.map(async (path) => ({ path, stats: await stat(path) })));
    let total = 0;
    for (const { path, stats } of kept.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)) {
      total += stats.size;
      if (total > this.#limitBytes) await rm(path);
    }
  }
}

async function isArchive(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(ARCHIVE_MAGIC.length));
    return buffer.equals(ARCHIVE_MAGIC);
  } finally {
    await file.close();
  }
}
