// Synchronous, since a job's `reduce` pulls its values and emits without ever waiting.
import { readSync, writeSync } from 'node:fs';
import { codeOf } from '../../../protocol/errors.ts';
import { KiB } from '../../../protocol/limits.ts';

const BATCH = 64 * KiB;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Whoever made the pipe may have made it non-blocking. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(sleeper, 0, 0, 1);
    }
  }
}

export class Output {
  readonly #fd: number;
  #batch = '';

  constructor(fd: number) {
    this.#fd = fd;
  }

  add(line: string): void {
    this.#batch += `${line}\n`;
    if (this.#batch.length >= BATCH) this.flush();
  }

  flush(): void {
    const bytes = Buffer.from(this.#batch);
    this.#batch = '';
    for (let done = 0; done < bytes.length; )
      done += whenReady(() => writeSync(this.#fd, bytes, done));
  }
}

/** The lines of standard input, which is ASCII. */
export function* inputLines(): Generator<string> {
  const buffer = Buffer.allocUnsafe(BATCH);
  let unfinished = '';
  for (;;) {
    const count = whenReady(() => readSync(0, buffer));
    if (count === 0) break;
    const lines = buffer.toString('latin1', 0, count).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    yield* lines;
  }
  if (unfinished !== '') yield unfinished;
}
