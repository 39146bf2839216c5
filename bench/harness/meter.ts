import { execFileSync } from 'node:child_process';
import { MemoryWatch } from './memory.ts';
import type { Memory, Score, Side } from './row.ts';

interface Timing {
  /** The processes whose memory counts, with their descendants. */
  pids?: readonly number[];
  /** How many times the action does the work. */
  repeats?: number;
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}

/** Collects one side's measurements, for each piece of work in a row. */
export class Meter {
  readonly scores = new Map<string, Score>();
  readonly #side: Side;

  constructor(side: Side) {
    this.#side = side;
  }

  async time<T>(
    work: string,
    { pids = [], repeats = 1 }: Timing,
    action: (memory: MemoryWatch) => Promise<T>,
  ): Promise<T> {
    // No side should wait for the disk to take what another has left unwritten.
    execFileSync('sync');
    const memory = new MemoryWatch(pids);
    const startMs = performance.now();
    const answer = await action(memory);
    const seconds = (performance.now() - startMs) / 1000;
    this.#record(work, 'seconds', seconds / repeats, memory.stop());
    return answer;
  }

  weigh(work: string, pids: readonly number[]): void {
    const memory = new MemoryWatch(pids).stop();
    this.#record(work, 'bytes', memory.total, memory);
  }

  #record(work: string, unit: Score['unit'], value: number, memory: Memory): void {
    const earlier = this.scores.get(work);
    this.scores.set(work, {
      side: this.#side,
      unit,
      values: [...(earlier?.values ?? []), value],
      memory: {
        largest: Math.max(memory.largest, earlier?.memory.largest ?? 0),
        total: Math.max(memory.total, earlier?.memory.total ?? 0),
      },
    });
  }
}
