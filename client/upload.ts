import { randomUUID } from 'node:crypto';
import { Budget } from '../base/concurrency.ts';
import { counted } from '../base/units.ts';
import { HyraxError } from '../protocol/errors.ts';
import { LEASE_MS, MAX_BATCH, MAX_CHUNKS_PER_FILE, MiB } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Rpc } from '../protocol/rpc.ts';
import type { ChunkRef, NodeId } from '../protocol/storage.ts';
import { ChunkWriter, type WrittenChunk } from './chunk-writer.ts';

/** Bytes on their way to datanodes at one time. One more chunk is being filled meanwhile. */
const WINDOW_BYTES = 64 * MiB;
/** The least that a chunk counts for in the window, so that the window's chunks fit in one call. */
const CHUNK_WEIGHT = Math.floor(WINDOW_BYTES / MAX_BATCH);
/** This many pieces in a row are joined if they are small, or each would cost more than it holds. */
const JOIN = { pieces: 256, belowBytes: MiB };

export type WriteMode = 'create' | 'overwrite' | 'append';

export interface Layout {
  chunkSize: number;
  replication: number;
}

/** Written bytes that are ready to become a file. */
export interface Content extends Layout {
  chunks: ChunkRef[];
}

export interface WrittenFile extends Content {
  path: string;
  permission?: number;
  /** By default, the time of the commit. */
  modifiedMs?: number;
}

/** Pieces are kept, not copied, until their chunk is stored: a source must not reuse them. */
export type ByteSource = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** As a piece of a source, it ends the chunk that is being filled, however short. */
export const END_OF_CHUNK = new Uint8Array(0);

export interface UploadOptions {
  /** A lease that somebody else keeps alive and ends. By default the upload has its own. */
  lease?: string;
  /** The node to put the first replica on. */
  near?: NodeId;
  /** Shared with other uploads. By default the upload has its own. */
  window?: Budget;
}

/** Writes content to datanodes. It is invisible until it is committed, and freed if it never is. */
export class Upload {
  readonly lease: string;
  readonly #namenode: Rpc<NamenodeCalls>;
  readonly #writer: ChunkWriter;
  readonly #window: Budget;
  #renewal: NodeJS.Timeout | undefined;
  #worst: { replicas: number; wanted: number } | undefined;

  constructor(namenode: Rpc<NamenodeCalls>, { lease, near, window }: UploadOptions = {}) {
    this.#window = window ?? new Budget(WINDOW_BYTES);
    this.#namenode = namenode;
    this.lease = lease ?? randomUUID();
    this.#writer = new ChunkWriter(namenode, this.lease, near);
    if (lease === undefined) {
      // A renewal that fails needs no handling: if the lease ends, the commit says so.
      const renew = (): void => void namenode('renew', { lease: this.lease }).catch(() => {});
      this.#renewal = setInterval(renew, LEASE_MS / 6).unref();
    }
  }

  /** What to tell the user if some chunk has fewer replicas than were asked for. */
  get warning(): string | undefined {
    if (!this.#worst) return undefined;
    const { replicas, wanted } = this.#worst;
    const { failures } = this.#writer;
    const cause = failures ? `some nodes failed (${failures})` : 'no more nodes are available';
    return `stored with ${counted(replicas, 'replica')} instead of ${wanted}, because ${cause}. The rest will be made as soon as a node can take them`;
  }

  /** Several calls may run at once. `onStored` is told the size of each chunk once it is safe. */
  async write(
    source: ByteSource,
    layout: Layout,
    onStored?: (bytes: number) => void,
  ): Promise<Content> {
    const { chunkSize, replication } = layout;
    const writes: Promise<WrittenChunk>[] = [];
    let failed = false;
    try {
      for await (const { data, size } of cut(source, chunkSize)) {
        if (writes.length === MAX_CHUNKS_PER_FILE) throw tooManyChunks();
        const release = await this.#window.take(Math.max(size, CHUNK_WEIGHT));
        const write = this.#writer.write(data, size, replication).finally(() => {
          // While this loop waits for the source, it still refers to its last chunk.
          data.length = 0;
          release();
        });
        writes.push(write);
        write.then(
          () => onStored?.(size),
          () => {
            failed = true;
          },
        );
        if (failed) break;
      }
    } finally {
      // Nothing may still be writing when the caller gives up the lease.
      await Promise.allSettled(writes);
    }
    const chunks = await Promise.all(writes);
    for (const { replicas } of chunks) {
      if (replicas < Math.min(replication, this.#worst?.replicas ?? replication)) {
        this.#worst = { replicas, wanted: replication };
      }
    }
    return { chunkSize, replication, chunks: chunks.map(({ id, size }) => ({ id, size })) };
  }

  /** Throws now what would otherwise be thrown by the commit, after all the bytes were sent. */
  async check(path: string, mode: WriteMode, { parents = true } = {}): Promise<void> {
    const files = [{ path, chunks: [], chunkSize: 1, replication: 1 }];
    await this.#namenode('commit', { lease: this.lease, files, mode, parents, trial: true });
  }

  /** Makes files of written content, all or none. With `release` it also ends the upload. */
  async commit(
    files: WrittenFile[],
    options: { mode: WriteMode; parents?: boolean; release?: boolean },
  ): Promise<void> {
    await this.#namenode('commit', { lease: this.lease, files, ...options });
    if (options.release) this.#stopRenewing();
  }

  /** Frees what was not committed. If the master cannot be told, the lease runs out instead. */
  async release(): Promise<void> {
    if (!this.#renewal) return;
    this.#stopRenewing();
    await this.#namenode('release', { lease: this.lease }).catch(() => {});
  }

  #stopRenewing(): void {
    clearInterval(this.#renewal);
    this.#renewal = undefined;
  }
}

/** Refuses content of a known size before any of it is sent. `setting` is the caller's word. */
export function checkChunkCount(size: number, chunkSize: number, setting?: string): void {
  if (size / chunkSize > MAX_CHUNKS_PER_FILE) throw tooManyChunks(setting);
}

function tooManyChunks(setting = '--chunk-size'): HyraxError {
  const limit = counted(MAX_CHUNKS_PER_FILE, 'chunk');
  return new HyraxError('ELIMIT', `a file may have at most ${limit}. Use a larger ${setting}`);
}

async function* cut(
  source: ByteSource,
  chunkSize: number,
): AsyncGenerator<{ data: Uint8Array[]; size: number }> {
  let data: Uint8Array[] = [];
  let size = 0;
  let settled = { pieces: 0, size: 0 };
  for await (const piece of source) {
    if (data.length - settled.pieces >= JOIN.pieces) {
      if (size - settled.size < JOIN.belowBytes)
        data.push(Buffer.concat(data.splice(settled.pieces)));
      settled = { pieces: data.length, size };
    }
    let at = 0;
    do {
      const part = piece.subarray(at, at + chunkSize - size);
      if (part.length > 0) data.push(part);
      size += part.length;
      at += part.length;
      if (size === chunkSize || (piece === END_OF_CHUNK && size > 0)) {
        yield { data, size };
        data = [];
        size = 0;
        settled = { pieces: 0, size };
      }
    } while (at < piece.length);
  }
  if (size > 0) yield { data, size };
}
