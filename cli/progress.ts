import { formatSize } from '../base/units.ts';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;

/** One line on a terminal that is drawn again and again. Anywhere else it shows nothing. */
export class ProgressLine {
  #drawnMs = performance.now();
  #isShown = false;

  show(text: string): void {
    if (!process.stderr.isTTY || performance.now() - this.#drawnMs < REDRAW_MS) return;
    this.#drawnMs = performance.now();
    this.#isShown = true;
    process.stderr.write(`\r${text.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }
}

export function bar(done: number, total: number): string {
  const share = total === 0 ? 1 : Math.min(1, done / total);
  const filled = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  return `${filled} ${String(Math.floor(share * 100)).padStart(3)}%`;
}

/** The progress of moving bytes, of a total that may be unknown. */
export class TransferProgress extends ProgressLine {
  readonly #total: number | undefined;
  readonly #startMs = performance.now();
  #done = 0;

  constructor(total: number | undefined) {
    super();
    this.#total = total;
  }

  readonly advance = (bytes: number): void => {
    this.#done += bytes;
    const [done, total] = [this.#done, this.#total];
    const speed = `${formatSize((1000 * done) / (performance.now() - this.#startMs))}/s`;
    this.show(
      total
        ? `${bar(done, total)}  ${formatSize(done)} of ${formatSize(total)}  ${speed}`
        : `${formatSize(done)}  ${speed}`,
    );
  };
}
