import { writeKey } from '../records/keys.ts';
import { RESERVED_TAG, type ValueCodec } from '../records/values.ts';
import { sortRecords } from './radix-sort.ts';
import { BUCKET, ENTRY, KEY_END, RecordBuffer, WARM_BLOCK } from './record-buffer.ts';
import type { RecordFileWriter } from './record-file.ts';
import type { Route } from './routing.ts';

export type KeyOrder = 'ascending' | 'descending' | 'none';

export type RecordOutput = Pick<RecordFileWriter, 'moveTo' | 'append'>;

/** Holds pairs in memory until they are written out as one sorted run for each bucket. */
export interface Collector {
  /** Returns whether the collector has now used up its memory. */
  add(key: unknown, value: unknown): boolean;
  /** Writes everything, and starts again empty. */
  drainTo(file: RecordOutput): void;
}

export interface CollectorOptions {
  route: Route;
  codec: ValueCodec;
  budgetBytes: number;
}

/** Keeps every pair. In any order but `ascending`, the keys cannot be read back. */
export class PairCollector implements Collector {
  readonly #records = new RecordBuffer();
  readonly #options: CollectorOptions;
  readonly #order: KeyOrder;

  constructor(options: CollectorOptions, order: KeyOrder) {
    this.#options = options;
    this.#order = order;
  }

  add(key: unknown, value: unknown): boolean {
    const { route, codec, budgetBytes } = this.#options;
    const records = this.#records;
    const { sink, end: start } = records;
    // User code may have caught an error that left part of a record behind.
    sink.length = start;
    const exact = writeKey(sink, key);
    if (this.#order === 'descending') invert(sink.bytes, start, sink.length);
    const bucket = route(key, sink.bytes, start, sink.length);
    // Empty keys all tie, and ties stay in the order in which they came.
    if (this.#order === 'none') sink.length = start;
    const keyEnd = sink.length;
    if (!exact && this.#order === 'ascending') {
      sink.byte(RESERVED_TAG);
      codec.write(sink, key);
    }
    codec.write(sink, value);
    records.add(keyEnd, bucket);
    return records.usedBytes >= budgetBytes;
  }

  drainTo(file: RecordOutput): void {
    const { sink, entries } = this.#records;
    const order = sortRecords(this.#records);
    for (let index = 0; index < order.length; index++) {
      if (index % WARM_BLOCK === 0) this.#records.warm(order, index);
      const entry = order[index] * ENTRY;
      file.moveTo(entries[entry + BUCKET]);
      file.append(sink.bytes, entries[entry], entries[entry + KEY_END], entries[entry + ENTRY]);
    }
    this.#records.clear();
  }
}

export function invert(bytes: Buffer, start: number, end: number): void {
  for (let at = start; at < end; at++) bytes[at] ^= 0xff;
}
