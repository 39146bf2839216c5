import { finished, type Readable } from 'node:stream';
import { Budget } from '../base/concurrency.ts';
import { END_OF_CHUNK } from '../client/upload.ts';
import { MiB } from '../protocol/limits.ts';

const FILLING_BYTES = 256 * MiB;
const WINDOW_BYTES = 128 * MiB;

interface Holder {
  bytes: number;
  wake(): void;
}

/**
 * The memory that all uploads to one node share. When their unfinished chunks hold too much, the
 * fullest is stored as it is. So an upload may wait for the cluster, but never for another client.
 */
export class UploadMemory {
  /** For the chunks that are on their way to their replicas. */
  readonly window = new Budget(WINDOW_BYTES);
  readonly #holders = new Set<Holder>();
  #bytes = 0;
  /** Whose chunk must go before any more is read. */
  #fullest: Holder | undefined;

  /** For `Upload.write`, which asks for more only once each finished chunk is in the window. */
  async *read(body: Readable, chunkSize: number): AsyncGenerator<Uint8Array> {
    const holder: Holder = { bytes: 0, wake: () => {} };
    const wake = (): void => holder.wake();
    let end: { error?: Error | null } | undefined;
    const stopWatching = finished(body.on('readable', wake), (error) => {
      end = { error };
      wake();
    });
    this.#holders.add(holder);
    try {
      while (!end) {
        const piece = this.#fullest ? null : (body.read() as Buffer | null);
        if (piece) {
          this.#set(holder, holder.bytes + piece.length);
          yield piece;
          this.#set(holder, holder.bytes % chunkSize);
        } else if (this.#fullest === holder) {
          yield END_OF_CHUNK;
          this.#set(holder, 0);
        } else {
          await new Promise<void>((resolve) => {
            holder.wake = resolve;
          });
        }
      }
      if (end.error) throw end.error;
      // The last chunk too counts here until the window has room for it.
      yield END_OF_CHUNK;
    } finally {
      stopWatching();
      body.off('readable', wake);
      this.#set(holder, 0);
      this.#holders.delete(holder);
    }
  }

  #set(holder: Holder, bytes: number): void {
    this.#bytes += bytes - holder.bytes;
    holder.bytes = bytes;
    if (this.#bytes > FILLING_BYTES) {
      this.#fullest = [...this.#holders].reduce((a, b) => (b.bytes > a.bytes ? b : a));
      this.#fullest.wake();
    } else if (this.#fullest) {
      this.#fullest = undefined;
      for (const { wake } of this.#holders) wake();
    }
  }
}
