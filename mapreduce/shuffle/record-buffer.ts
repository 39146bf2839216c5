import { ByteSink } from '../records/bytes.ts';

/** A record's entry is where it starts, where its key ends, and its bucket. It ends where the next starts. */
export const ENTRY = 3;
export const KEY_END = 1;
export const BUCKET = 2;
/** How many records to warm at a time. */
export const WARM_BLOCK = 128;

/** What a record costs beyond its bytes: its entry, and four numbers while it is sorted. */
const BYTES_PER_RECORD = (ENTRY + 4) * 4;

/** Encoded records in one block of memory, where the garbage collector has nothing to trace. */
export class RecordBuffer {
  readonly sink = new ByteSink();
  count = 0;
  /** Where the next record starts. Anything in the sink beyond this is not yet a record. */
  end = 0;
  entries = new Int32Array(256 * ENTRY);
  /** Meaningless, but stored so that the compiler cannot drop the loops of `warm`. */
  warmth = 0;

  get usedBytes(): number {
    return this.end + this.count * BYTES_PER_RECORD;
  }

  /** Makes a record of what was written to the sink since the last one. */
  add(keyEnd: number, bucket: number): void {
    const entry = this.count++ * ENTRY;
    if (entry + ENTRY === this.entries.length) {
      const entries = new Int32Array(this.entries.length * 2);
      entries.set(this.entries);
      this.entries = entries;
    }
    this.end = this.sink.length;
    this.entries[entry + KEY_END] = keyEnd;
    this.entries[entry + BUCKET] = bucket;
    this.entries[entry + ENTRY] = this.end;
  }

  /**
   * Reads a little of some records, for no result but that they are then in the processor's cache.
   * In a loop this tight, their waits for memory overlap instead of coming one after another.
   */
  warm(order: Int32Array, from: number): void {
    const to = Math.min(order.length, from + WARM_BLOCK);
    const { entries } = this;
    const { bytes } = this.sink;
    let sum = 0;
    for (let index = from; index < to; index++) sum += entries[order[index] * ENTRY];
    for (let index = from; index < to; index++) {
      const entry = order[index] * ENTRY;
      sum += bytes[entries[entry]] + bytes[entries[entry + ENTRY] - 1];
    }
    this.warmth = sum | 0;
  }

  clear(): void {
    this.count = 0;
    this.end = 0;
    this.sink.length = 0;
  }
}
