// Reading a replica from a local disk, as its datanode and the executors beside it both do.
import { closeSync, openSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import {
  corrupt,
  dataOffset,
  decodeHeader,
  HEADER_BYTES,
  type RawRead,
  spansCovering,
} from '../../protocol/chunk-format.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import type { ChunkId, ChunkRef } from '../../protocol/storage.ts';

/** Replicas are spread over 256 subfolders, to keep each folder small. */
export function replicaPath(chunksDir: string, id: ChunkId): string {
  return join(chunksDir, id.slice(0, 2), id);
}

export interface ReadableFile {
  read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
  ): Promise<{ bytesRead: number }>;
  close(): Promise<void>;
}

/** For a process with nothing else to do, which a trip to the thread pool only slows. */
export const blockingDisk = {
  async open(path: string): Promise<ReadableFile> {
    const fd = openSync(path, 'r');
    return {
      read: async (...args) => ({ bytesRead: readSync(fd, ...args) }),
      close: async () => closeSync(fd),
    };
  },
};

export class ChunkFile {
  readonly chunk: ChunkRef;
  readonly #file: ReadableFile;

  private constructor(file: ReadableFile, chunk: ChunkRef) {
    this.#file = file;
    this.chunk = chunk;
  }

  static async open(
    path: string,
    id: ChunkId,
    disk: { open(path: string): Promise<ReadableFile> } = { open },
  ): Promise<ChunkFile> {
    const file = await disk.open(path);
    try {
      const size = decodeHeader(await readExactly(file, id, 0, HEADER_BYTES), id);
      return new ChunkFile(file, { id, size });
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /**
   * Each piece is overwritten by the next if there is a `scratch` buffer, of `IO_BYTES`. That spares
   * the garbage collector.
   */
  async read(start: number, end: number, scratch?: Buffer): Promise<RawRead> {
    const spans = spansCovering(this.chunk.size, start, end);
    const table = await readExactly(
      this.#file,
      this.chunk.id,
      HEADER_BYTES + spans.tableStart,
      spans.tableEnd - spans.tableStart,
    );
    return { table, pieces: this.#pieces(spans.start, spans.end, scratch) };
  }

  async *#pieces(start: number, end: number, scratch?: Buffer): AsyncGenerator<Buffer> {
    const { id, size } = this.chunk;
    for (let at = start; at < end; at += IO_BYTES) {
      const length = Math.min(IO_BYTES, end - at);
      yield await readExactly(
        this.#file,
        id,
        dataOffset(size) + at,
        length,
        scratch?.subarray(0, length),
      );
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}

async function readExactly(
  file: ReadableFile,
  id: ChunkId,
  position: number,
  length: number,
  buffer: Buffer = Buffer.allocUnsafe(length),
): Promise<Buffer> {
  for (let filled = 0; filled < length; ) {
    const { bytesRead } = await file.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) throw corrupt(id, 'it is cut short');
    filled += bytesRead;
  }
  return buffer;
}
