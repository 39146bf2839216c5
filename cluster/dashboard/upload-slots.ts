import type { Readable } from 'node:stream';
import { Budget } from '../../base/concurrency.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { TRANSFER_IDLE_MS } from '../../protocol/limits.ts';

/** Each holds a chunk or two in the master's memory. */
export const UPLOADS_AT_ONCE = 4;

/** Lets a few uploads run at once. One whose browser has gone silent gives way to one that waits. */
export class UploadSlots {
  readonly #slots = new Budget(UPLOADS_AT_ONCE);
  #waiting = 0;

  /** The body throws if the browser hangs up early or is dropped, so that nothing is committed. */
  async run(
    request: Readable,
    store: (body: AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<void> {
    this.#waiting++;
    const release = await this.#slots.take(1);
    this.#waiting--;
    await store(this.#bodyOf(request)).finally(release);
  }

  /** Only waiting for the browser counts as silence, and not waiting for the nodes. */
  async *#bodyOf(request: Readable): AsyncGenerator<Buffer> {
    const dropIfInTheWay = (): void => {
      if (this.#waiting > 0) request.destroy(new HyraxError('EUNREACHABLE', 'the upload stalled'));
    };
    let silence = setInterval(dropIfInTheWay, TRANSFER_IDLE_MS);
    try {
      for await (const piece of request.iterator({ destroyOnReturn: false })) {
        clearInterval(silence);
        yield piece;
        silence = setInterval(dropIfInTheWay, TRANSFER_IDLE_MS);
      }
    } finally {
      clearInterval(silence);
    }
  }
}
