import { writeFileSync } from 'node:fs';
import { KiB } from '../../protocol/limits.ts';
import { ifAlive, ProcessTree, statusOf } from './process-tree.ts';
import type { Memory } from './row.ts';

/** Short processes must be seen before they end, and long runs must not be disturbed. */
const SAMPLE_MS = { first: 10, growth: 1.1, most: 250 };
/** Written to `clear_refs`, this sets a process's high-water mark back to its present size. */
const RESET_PEAK = '5';

/** Follows the resident memory of some processes and their descendants. */
export class MemoryWatch {
  readonly #tree = new ProcessTree();
  readonly #roots: number[];
  readonly #peak: Memory = { largest: 0, total: 0 };
  #seen: Set<number>;
  #timer: NodeJS.Timeout | undefined;

  constructor(roots: readonly number[]) {
    this.#roots = [...roots];
    this.#seen = new Set(this.#tree.under(roots));
    for (const pid of this.#seen) {
      ifAlive(() => writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK));
    }
    this.#sampleAfter(SAMPLE_MS.first);
  }

  add(root: number): void {
    this.#roots.push(root);
    this.#seen.add(root);
  }

  stop(): Memory {
    clearTimeout(this.#timer);
    this.#sample();
    return this.#peak;
  }

  #sampleAfter(ms: number): void {
    this.#timer = setTimeout(() => {
      this.#sample();
      this.#sampleAfter(Math.min(ms * SAMPLE_MS.growth, SAMPLE_MS.most));
    }, ms).unref();
  }

  #sample(): void {
    const pids = this.#tree.under(this.#roots);
    // A child counts from its second sighting. Until its `exec`, it shows all its parent's memory.
    const statuses = pids.filter((pid) => this.#seen.has(pid)).map(statusOf);
    this.#seen = new Set(pids);
    const largest = Math.max(...statuses.map((status) => status('VmHWM') * KiB));
    const total = statuses.reduce((sum, status) => sum + status('VmRSS') * KiB, 0);
    this.#peak.largest = Math.max(this.#peak.largest, largest);
    // The mark catches a peak between two samples, which the sum has missed.
    this.#peak.total = Math.max(this.#peak.total, total, largest);
  }
}
