import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { KeyedMutex } from '../base/concurrency.ts';
import { ChunkFile, replicaPath } from '../base/disk/chunk-file.ts';
import { formatSize } from '../base/units.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { DEFAULT_RESERVE_BYTES } from '../protocol/limits.ts';
import {
  CHUNK_ID,
  type ChunkId,
  type ChunkRef,
  type DiskUsage,
  type ReplicaFinding,
} from '../protocol/storage.ts';
import { type Disk, ifPresent } from './disk.ts';
import { DiskProbe } from './disk-probe.ts';
import { inspect, writeReplica } from './replica-file.ts';

/** A replica that failed a check keeps its intact spans, under this ending, until it is replaced. */
const CORRUPT = '.corrupt';
/** A replica that gives EIO in this many checks in a row is on a bad sector, and needs replacing. */
const MAX_READ_ERRORS = 3;

export interface ChunkStoreOptions {
  dir: string;
  disk: Disk;
  /** The space to leave free. */
  reserveBytes?: number;
  /** Told of each change to a replica once it is durable, in the order that they happened. */
  observer(chunk: ChunkId, is: ReplicaFinding): void;
}

/** The replicas on one disk. A replica that it reports as good is whole and synced, and never changes. */
export class ChunkStore {
  readonly chunksDir: string;
  /** Since the start. Whoever sends a replica's bytes counts them here. */
  readonly totals = { replicasWritten: 0, bytesWritten: 0, bytesSent: 0, foundCorrupt: 0 };
  readonly probe: DiskProbe;
  readonly #incomingDir: string;
  readonly #asideDir: string;
  readonly #options: ChunkStoreOptions;
  readonly #disk: Disk;
  /** So that a check never overtakes an earlier delete. */
  readonly #mutex = new KeyedMutex<ChunkId>();
  readonly #durableFolders = new Set<string>();
  readonly #readErrors = new Map<ChunkId, number>();
  #incomingBytes = 0;

  constructor(options: ChunkStoreOptions) {
    this.chunksDir = join(options.dir, 'chunks');
    this.#incomingDir = join(options.dir, 'incoming');
    this.#asideDir = join(options.dir, 'set-aside');
    this.#options = options;
    this.#disk = options.disk;
    this.probe = new DiskProbe(options.disk, join(this.#incomingDir, 'probe'));
  }

  /** Makes the folders, drops the writes that a crash cut short, and syncs those it did not. */
  async prepare(): Promise<void> {
    const disk = this.#disk;
    for (const folder of [this.chunksDir, this.#incomingDir, this.#asideDir]) {
      await disk.makeFolder(folder);
    }
    for (const name of await disk.list(this.#incomingDir)) {
      await disk.remove(join(this.#incomingDir, name));
    }
    const shards = (await disk.list(this.chunksDir)).map((name) => join(this.chunksDir, name));
    for (const folder of [...shards, this.chunksDir, this.#options.dir]) {
      await disk.syncFolder(folder);
    }
    for (const folder of shards) this.#durableFolders.add(folder);
  }

  /** Stores a replica, if its data matches the writer's checksums when those are given. */
  async write(chunk: ChunkRef, data: AsyncIterable<Uint8Array>, expected?: Buffer): Promise<void> {
    const { freeBytes } = await this.usage();
    if (freeBytes < this.#incomingBytes + chunk.size) {
      const room = formatSize(freeBytes);
      throw new HyraxError('ENOSPC', `its disk is full, with ${room} left above the reserve`);
    }
    const draft = join(this.#incomingDir, randomUUID());
    this.#incomingBytes += chunk.size;
    try {
      await writeReplica(this.#disk, draft, chunk, data, expected);
      await this.#mutex.run(chunk.id, () => this.#finalize(chunk.id, draft));
      this.totals.replicasWritten++;
      this.totals.bytesWritten += chunk.size;
    } catch (error) {
      this.probe.hurry();
      await this.#disk.remove(draft).catch(() => {});
      throw error;
    } finally {
      this.#incomingBytes -= chunk.size;
    }
  }

  async open(id: ChunkId): Promise<ChunkFile> {
    const path = replicaPath(this.chunksDir, id);
    try {
      return await ChunkFile.open(path, id, this.#disk);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      return ChunkFile.open(path + CORRUPT, id, this.#disk);
    }
  }

  /** Reads a replica back, and acts on what it finds. Throws if it cannot be read now. */
  verify(id: ChunkId): Promise<ReplicaFinding> {
    return this.#mutex.run(id, async () => {
      const finding = await this.#checkAndMark(id);
      this.#options.observer(id, finding);
      return finding;
    });
  }

  /** As `verify`, but at the caller's pace, and so without the lock unless something is wrong. */
  async scrub(id: ChunkId, afterReading: (bytes: number) => Promise<void>): Promise<void> {
    const path = replicaPath(this.chunksDir, id);
    const finding = await inspect(this.#disk, path, id, afterReading).catch(() => undefined);
    if (finding === 'good') this.#readErrors.delete(id);
    else await this.verify(id);
  }

  /** Not synced: a replica that a power cut brings back is reported, and deleted again. */
  delete(id: ChunkId): Promise<void> {
    return this.#removeWith(id, (path) => this.#disk.remove(path));
  }

  /** Keeps a replica that the namenode knows nothing of, where it is no longer reported. */
  setAside(id: ChunkId): Promise<void> {
    return this.#removeWith(id, async (path, ending) => {
      await this.#disk.rename(path, join(this.#asideDir, id + ending));
      await this.#disk.syncFolder(this.#asideDir);
    });
  }

  /** Takes a replica that was set aside into use again. */
  bringBack(id: ChunkId): Promise<void> {
    return this.#mutex.run(id, async () => {
      const path = replicaPath(this.chunksDir, id);
      await this.#ensureFolder(dirname(path));
      // It comes back marked corrupt, so that it replaces no good replica and is checked before use.
      for (const ending of [CORRUPT, '']) {
        await ifPresent(this.#disk.rename(join(this.#asideDir, id + ending), path + CORRUPT));
      }
      await this.#disk.syncFolder(dirname(path));
      const finding = await this.#checkAndMark(id);
      if (finding === 'good') await ifPresent(this.#disk.remove(path + CORRUPT));
      this.#options.observer(id, finding);
    });
  }

  async list(shard: number): Promise<{ good: ChunkId[]; corrupt: ChunkId[] }> {
    const folder = join(this.chunksDir, shard.toString(16).padStart(2, '0'));
    if (!this.#durableFolders.has(folder)) return { good: [], corrupt: [] };
    const names = await this.#disk.list(folder).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      this.#durableFolders.delete(folder);
      return [];
    });
    return replicasAmong(names);
  }

  async listAside(): Promise<ChunkId[]> {
    const { good, corrupt } = replicasAmong(await this.#disk.list(this.#asideDir));
    return [...good, ...corrupt];
  }

  async usage(): Promise<DiskUsage> {
    const { capacityBytes, freeBytes } = await this.#disk.space(this.chunksDir);
    const { reserveBytes = Math.min(DEFAULT_RESERVE_BYTES, Math.floor(capacityBytes / 10)) } =
      this.#options;
    return { capacityBytes, freeBytes: Math.max(0, freeBytes - reserveBytes) };
  }

  /** Gives a finished draft its chunk's name, unless an intact replica has that already. */
  async #finalize(id: ChunkId, draft: string): Promise<void> {
    const path = replicaPath(this.chunksDir, id);
    await this.#ensureFolder(dirname(path));
    const present = await inspect(this.#disk, path, id).catch(() => 'unreadable');
    await (present === 'good' ? this.#disk.remove(draft) : this.#disk.rename(draft, path));
    // The rename survives a power cut only once its folder is synced.
    await this.#disk.syncFolder(dirname(path));
    await this.#disk.remove(path + CORRUPT).catch(() => {});
    this.#readErrors.delete(id);
    this.#options.observer(id, 'good');
  }

  /** Reads a replica back. One that fails is marked corrupt, and one that reads well again is unmarked. */
  async #checkAndMark(id: ChunkId): Promise<ReplicaFinding> {
    const path = replicaPath(this.chunksDir, id);
    let finding = await this.#inspect(path, id);
    if (finding === 'corrupt') {
      await this.#disk.rename(path, path + CORRUPT);
      this.totals.foundCorrupt++;
    }
    if (finding === 'absent') {
      finding = await this.#inspect(path + CORRUPT, id);
      if (finding === 'good') await this.#disk.rename(path + CORRUPT, path);
    }
    // Other replicas may be deleted on the strength of this answer.
    if (finding === 'good') await this.#disk.syncFolder(dirname(path));
    return finding;
  }

  async #inspect(path: string, id: ChunkId): Promise<ReplicaFinding> {
    try {
      const finding = await inspect(this.#disk, path, id);
      if (finding !== 'absent') this.#readErrors.delete(id);
      return finding;
    } catch (error) {
      if (codeOf(error) !== 'EIO') throw error;
      const errors = (this.#readErrors.get(id) ?? 0) + 1;
      this.#readErrors.set(id, errors);
      if (errors < MAX_READ_ERRORS) throw error;
      return 'corrupt';
    }
  }

  #removeWith(id: ChunkId, take: (path: string, ending: string) => Promise<void>): Promise<void> {
    return this.#mutex.run(id, async () => {
      for (const ending of [CORRUPT, '']) {
        await ifPresent(take(replicaPath(this.chunksDir, id) + ending, ending));
      }
      this.#readErrors.delete(id);
      this.#options.observer(id, 'absent');
    });
  }

  async #ensureFolder(folder: string): Promise<void> {
    if (this.#durableFolders.has(folder)) return;
    await this.#disk.makeFolder(folder);
    await this.#disk.syncFolder(this.chunksDir);
    this.#durableFolders.add(folder);
  }
}

function replicasAmong(names: string[]): { good: ChunkId[]; corrupt: ChunkId[] } {
  const good = names.filter((name) => CHUNK_ID.test(name));
  const corrupt = names
    .filter((name) => name.endsWith(CORRUPT))
    .map((name) => name.slice(0, -CORRUPT.length))
    .filter((id) => CHUNK_ID.test(id) && !good.includes(id));
  return { good, corrupt };
}
