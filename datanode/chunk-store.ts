import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir, rename, rm, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ChunkFile, replicaPath } from '../protocol/chunk-file.ts';
import {
  Checksummer,
  corrupt,
  dataOffset,
  encodeHeader,
  verified,
} from '../protocol/chunk-format.ts';
import { codeOf } from '../protocol/errors.ts';
import {
  CHUNK_ID,
  type ChunkId,
  type ChunkRef,
  type DiskUsage,
  type ReplicaFinding,
} from '../protocol/storage.ts';

/** A replica that failed a check keeps its sound spans, under this ending, until it is replaced. */
const CORRUPT = '.corrupt';

/** Told of each change to a replica once it is durable, in the order that they happened. */
export type Observer = (chunk: ChunkId, is: ReplicaFinding, check?: number) => void;

/** The replicas on one disk. Whatever stands under a chunk's own name is whole and synced. */
export class ChunkStore {
  readonly chunksDir: string;
  readonly #incomingDir: string;
  readonly #asideDir: string;
  readonly #observer: Observer;
  /** The last step queued for each chunk, so that a check never overtakes an earlier delete. */
  readonly #turns = new Map<ChunkId, Promise<unknown>>();
  readonly #folders = new Map<string, Promise<void>>();

  constructor(dir: string, observer: Observer) {
    this.chunksDir = join(dir, 'chunks');
    this.#incomingDir = join(dir, 'incoming');
    this.#asideDir = join(dir, 'set-aside');
    this.#observer = observer;
  }

  /** Makes the folders, and drops the writes that a crash cut short. */
  async prepare(): Promise<void> {
    await rm(this.#incomingDir, { recursive: true, force: true });
    for (const folder of [this.chunksDir, this.#incomingDir, this.#asideDir]) {
      await this.#ensureFolder(folder);
    }
  }

  /** Stores a replica, if its data matches the writer's checksums when those are given. */
  async write(chunk: ChunkRef, data: AsyncIterable<Buffer>, expected?: Buffer): Promise<void> {
    const draft = join(this.#incomingDir, randomUUID());
    const path = replicaPath(this.chunksDir, chunk.id);
    try {
      await writeReplica(draft, chunk, data, expected);
      await this.#ensureFolder(dirname(path));
      await this.#inTurn(chunk.id, async () => {
        await rename(draft, path);
        await rm(path + CORRUPT, { force: true });
        // The rename survives a power cut only once its folder is synced.
        await syncFolder(dirname(path));
        this.#observer(chunk.id, 'good');
      });
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }

  async open(id: ChunkId): Promise<ChunkFile> {
    const path = replicaPath(this.chunksDir, id);
    try {
      return await ChunkFile.open(path, id);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      return ChunkFile.open(path + CORRUPT, id);
    }
  }

  /** Reads a replica back whole. Throws if it cannot be read now, which is not to be corrupt. */
  verify(id: ChunkId, check?: number): Promise<void> {
    return this.#inTurn(id, async () => {
      const path = replicaPath(this.chunksDir, id);
      let finding = await inspect(path, id);
      if (finding === 'corrupt') await rename(path, path + CORRUPT);
      if (finding === 'absent' && (await inspect(path + CORRUPT, id)) !== 'absent') {
        finding = 'corrupt';
      }
      this.#observer(id, finding, check);
    });
  }

  /** Not synced: a replica that a power cut brings back is reported, and deleted again. */
  delete(id: ChunkId): Promise<void> {
    return this.#takeAway(id, (path) => rm(path, { force: true }));
  }

  /** Keeps a replica that the namenode knows nothing of, where it is no longer reported. */
  setAside(id: ChunkId): Promise<void> {
    return this.#takeAway(id, async (path, ending) => {
      await rename(path, join(this.#asideDir, id + ending)).catch((error: unknown) => {
        if (codeOf(error) !== 'ENOENT') throw error;
      });
    });
  }

  /** Every replica, a subfolder at a time. */
  async *list(): AsyncGenerator<{ good: ChunkId[]; corrupt: ChunkId[] }> {
    for (const folder of await readdir(this.chunksDir)) {
      if (!/^[0-9a-f]{2}$/.test(folder)) continue;
      const names = await readdir(join(this.chunksDir, folder));
      const good = new Set(names.filter((name) => CHUNK_ID.test(name)));
      const marked = names
        .filter((name) => name.endsWith(CORRUPT))
        .map((name) => name.slice(0, -CORRUPT.length));
      yield { good: [...good], corrupt: marked.filter((id) => CHUNK_ID.test(id) && !good.has(id)) };
    }
  }

  async usage(): Promise<DiskUsage> {
    const { blocks, bavail, bsize } = await statfs(this.chunksDir);
    return { capacityBytes: blocks * bsize, freeBytes: bavail * bsize };
  }

  #takeAway(id: ChunkId, take: (path: string, ending: string) => Promise<void>): Promise<void> {
    return this.#inTurn(id, async () => {
      for (const ending of ['', CORRUPT])
        await take(replicaPath(this.chunksDir, id) + ending, ending);
      this.#observer(id, 'absent');
    });
  }

  async #inTurn(id: ChunkId, step: () => Promise<void>): Promise<void> {
    const turn = (this.#turns.get(id) ?? Promise.resolve()).then(step, step);
    this.#turns.set(id, turn);
    try {
      await turn;
    } finally {
      if (this.#turns.get(id) === turn) this.#turns.delete(id);
    }
  }

  #ensureFolder(folder: string): Promise<void> {
    let made = this.#folders.get(folder);
    if (!made) {
      made = mkdir(folder, { recursive: true }).then(() => syncFolder(dirname(folder)));
      made.catch(() => this.#folders.delete(folder));
      this.#folders.set(folder, made);
    }
    return made;
  }
}

async function writeReplica(
  path: string,
  chunk: ChunkRef,
  data: AsyncIterable<Buffer>,
  expected: Buffer | undefined,
): Promise<void> {
  const file = await open(path, 'wx', 0o600);
  try {
    const checksums = new Checksummer(chunk.size);
    let position = dataOffset(chunk.size);
    for await (const piece of data) {
      checksums.add(piece);
      await writeFully(file, piece, position);
      position += piece.length;
    }
    if (expected?.equals(checksums.table) === false) {
      throw corrupt(chunk.id, 'it was damaged on its way here');
    }
    await writeFully(file, Buffer.concat([encodeHeader(chunk), checksums.table]), 0);
    await file.datasync();
  } finally {
    await file.close();
  }
}

async function writeFully(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

async function inspect(path: string, id: ChunkId): Promise<ReplicaFinding> {
  let file: ChunkFile | undefined;
  try {
    file = await ChunkFile.open(path, id);
    const { size } = file.chunk;
    for await (const _ of verified(file.chunk, 0, size, await file.read(0, size)));
    return 'good';
  } catch (error) {
    if (codeOf(error) === 'ECORRUPT') return 'corrupt';
    if (codeOf(error) === 'ENOENT') return 'absent';
    throw error;
  } finally {
    await file?.close();
  }
}
