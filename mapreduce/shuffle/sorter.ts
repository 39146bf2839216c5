import { rmSync } from 'node:fs';
import type { Collector } from './collectors.ts';
import { copyRecords, mergeRuns } from './merge.ts';
import { type RecordFile, RecordFileWriter } from './record-file.ts';
import { runOf } from './runs.ts';

/** Sorts any number of pairs into a record file: it spills when the collector is full. */
export class Sorter {
  readonly #collector: Collector;
  readonly #buckets: number;
  readonly #tempPath: () => string;
  readonly #spills: RecordFile[] = [];

  constructor(collector: Collector, buckets: number, tempPath: () => string) {
    this.#collector = collector;
    this.#buckets = buckets;
    this.#tempPath = tempPath;
  }

  get spillCount(): number {
    return this.#spills.length;
  }

  add(key: unknown, value: unknown): void {
    if (this.#collector.add(key, value)) this.#spill();
  }

  finish(path: string): RecordFile {
    if (this.#spills.length === 0) return this.#drain(path);
    this.#spill();
    const file = new RecordFileWriter(() => path, this.#buckets);
    for (let bucket = 0; bucket < this.#buckets; bucket++) {
      const runs = this.#spills.map((spill) => runOf(spill, bucket));
      file.moveTo(bucket);
      copyRecords(mergeRuns(runs, this.#tempPath), file);
    }
    for (const spill of this.#spills) rmSync(spill.path);
    return file.finish();
  }

  #spill(): void {
    this.#spills.push(this.#drain(this.#tempPath()));
  }

  #drain(path: string): RecordFile {
    const file = new RecordFileWriter(() => path, this.#buckets);
    this.#collector.drainTo(file);
    return file.finish();
  }
}
