import { IO_BYTES } from './limits.ts';

/** Reads a stream of arbitrary pieces in the lengths that a format asks for. */
export class ByteReader {
  readonly #source: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = Buffer.alloc(0);

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, in a buffer of their own. Throws if the stream ends first. */
  async read(length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length; ) {
      if (this.#rest.length === 0) {
        const next = await this.#source.next();
        if (next.done) throw new Error('the stream ended early');
        this.#rest = next.value;
      }
      const part = this.#rest.subarray(0, length - filled);
      buffer.set(part, filled);
      filled += part.length;
      this.#rest = this.#rest.subarray(part.length);
    }
    return buffer;
  }

  /** The next `length` bytes, in large pieces. */
  async *pieces(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; left -= IO_BYTES) {
      yield await this.read(Math.min(left, IO_BYTES));
    }
  }
}
