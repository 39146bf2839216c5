import { rmSync } from 'node:fs';
import { getHeapStatistics } from 'node:v8';
import { valueAt } from '../shuffle/groups.ts';
import { RecordListWriter } from '../shuffle/record-list.ts';
import { type Run, RunCursor, runOf } from '../shuffle/runs.ts';
import type { Task } from './task.ts';

/** The share of an executor's memory that the heap may fill before records go to disk instead. */
const HEAP_SHARE = 0.3;
const MAX_CHECK_INTERVAL = 1024;

/** Holds records to be read again, any number of times: in memory at first, and then on disk. */
export class Spool implements Iterable<unknown> {
  readonly #task: Task;
  readonly #held: unknown[] = [];
  #nextCheck = 16;
  #overflow: RecordListWriter | undefined;
  #run: Run | undefined;

  constructor(task: Task) {
    this.#task = task;
  }

  static async of(task: Task, node: number, partition: number): Promise<Spool> {
    const spool = new Spool(task);
    task.atEnd(() => spool.discard());
    await task.compute(node, partition, (record) => spool.add(record));
    return spool;
  }

  add(record: unknown): void {
    if (this.#overflow) {
      this.#overflow.add(record);
    } else if (this.#held.push(record) === this.#nextCheck) {
      this.#nextCheck += Math.min(this.#nextCheck >> 2, MAX_CHECK_INTERVAL);
      const { memoryBytes, tempPath, codec } = this.#task;
      const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
      if (heap > memoryBytes * HEAP_SHARE || heap + buffers > memoryBytes * 0.75) {
        this.#overflow = new RecordListWriter(tempPath, codec);
      }
    }
  }

  /** Nothing may be added once reading has begun. */
  [Symbol.iterator](): IterableIterator<unknown> {
    const run = this.#finish();
    return run ? this.#readAll(run) : this.#held.values();
  }

  discard(): void {
    const run = this.#finish();
    if (run) rmSync(run.source, { force: true });
  }

  #finish(): Run | undefined {
    if (this.#overflow) this.#run ??= runOf(this.#overflow.finish());
    return this.#run;
  }

  *#readAll(run: Run): Generator<unknown> {
    const cursor = new RunCursor(run);
    try {
      yield* this.#held;
      while (cursor.next()) yield valueAt(cursor, this.#task.codec);
    } finally {
      cursor.close();
    }
  }
}
