import { on } from 'node:events';
import type { Readable } from 'node:stream';
import { IO_BYTES } from '../../protocol/limits.ts';

/** Pieces that may wait for their reader. A socket gives at most 64 KiB at a time. */
const WAITING_PIECES = 16;

/**
 * A stream's pieces just as they arrive. Iterating the stream itself would join them into new
 * buffers, and at the speed of a disk, collecting those costs more than all the rest.
 */
export async function* arrivals(stream: Readable): AsyncGenerator<Buffer> {
  if (stream.destroyed) throw stream.errored ?? new Error('the stream ended early');
  const options = { close: ['end', 'close'], highWaterMark: WAITING_PIECES };
  for await (const [piece] of on(stream, 'data', options)) yield piece;
}

/** Reads a stream of arbitrary pieces in the lengths that a format asks for. */
export class ByteReader {
  readonly #source: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = Buffer.alloc(0);

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** Whatever has arrived, up to `limit` bytes, with no copy. Throws if the stream has ended. */
  async readSome(limit: number): Promise<Uint8Array> {
    while (this.#rest.length === 0) {
      const next = await this.#source.next();
      if (next.done) throw new Error('the stream ended early');
      this.#rest = next.value;
    }
    const part = this.#rest.subarray(0, limit);
    this.#rest = this.#rest.subarray(part.length);
    return part;
  }

  /** The next `length` bytes, in a buffer of their own. */
  async read(length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length; ) {
      const part = await this.readSome(length - filled);
      buffer.set(part, filled);
      filled += part.length;
    }
    return buffer;
  }

  /** The next `length` bytes, in large pieces. */
  async *pieces(length: number): AsyncGenerator<Buffer> {
    for (const piece of pieceLengths(length)) yield await this.read(piece);
  }
}

export function pieceLengths(total: number): number[] {
  const length = Math.ceil(total / IO_BYTES);
  return Array.from({ length }, (_, index) => Math.min(IO_BYTES, total - index * IO_BYTES));
}
