import { ByteSink } from '../records/bytes.ts';
import { writeKey } from '../records/keys.ts';
import { RESERVED_TAG } from '../records/values.ts';
import type { Collector, CollectorOptions, RecordOutput } from './collectors.ts';
import { KeyTable } from './key-table.ts';
import { sortRecords } from './radix-sort.ts';
import { BUCKET, ENTRY, KEY_END, RecordBuffer, WARM_BLOCK } from './record-buffer.ts';

export interface Combiner {
  /** What a key's first value becomes. */
  first(value: unknown): unknown;
  add(combined: unknown, value: unknown): unknown;
}

/** An object on the heap takes about this many times its encoded size. */
const HEAP_FACTOR = 4;
const SAMPLED_VALUES = 16;

/** Keeps one combined value for each key. Keys are held as bytes, and values as they are. */
export class CombiningCollector implements Collector {
  readonly #records = new RecordBuffer();
  readonly #table = new KeyTable(this.#records);
  readonly #scratch = new ByteSink();
  readonly #options: CollectorOptions;
  readonly #combiner: Combiner;
  #values: unknown[] = [];
  #added = 0;
  #nextCheck = 1;

  constructor(options: CollectorOptions, combiner: Combiner) {
    this.#options = options;
    this.#combiner = combiner;
  }

  add(key: unknown, value: unknown): boolean {
    const { sink, end: start } = this.#records;
    sink.length = start;
    const exact = writeKey(sink, key);
    const record = this.#table.findOrReserve(start);
    const values = this.#values;
    if (record < values.length) values[record] = this.#combiner.add(values[record], value);
    else this.#addKey(key, exact, value);
    return ++this.#added === this.#nextCheck && this.#isFull(record);
  }

  #addKey(key: unknown, exact: boolean, value: unknown): void {
    const { route, codec } = this.#options;
    const { sink, end: start } = this.#records;
    const keyEnd = sink.length;
    if (!exact) {
      sink.byte(RESERVED_TAG);
      codec.write(sink, key);
    }
    this.#records.add(keyEnd, route(key, sink.bytes, start, keyEnd));
    this.#values.push(this.#combiner.first(value));
  }

  /**
   * Estimates from a sample of the values, at intervals that grow with the count. The heap's own
   * figures would be simpler, but then a rerun would spill elsewhere and round its sums otherwise.
   */
  #isFull(latest: number): boolean {
    const values = this.#values;
    const stride = Math.ceil(values.length / SAMPLED_VALUES);
    // A value that is far larger than the rest is likely to be the one that was just added to.
    const latestBytes = this.#heapBytes(values[latest]);
    let [measuredBytes, valueBytes] = [latestBytes, 0];
    for (let record = 0; record < values.length; record += stride) {
      const bytes = record === latest ? latestBytes : this.#heapBytes(values[record]);
      measuredBytes += bytes;
      valueBytes += bytes * Math.min(stride, values.length - record);
    }
    const used =
      this.#records.usedBytes + this.#table.usedBytes + Math.max(valueBytes, latestBytes);
    const { budgetBytes } = this.#options;
    // Keys may start to be new at any time, so the next look comes before those could fill it,
    // but never so soon that looking costs more than the adding did.
    const room = ((budgetBytes - used) / used) * values.length;
    const soonest = Math.min(this.#added / 16, measuredBytes / 16);
    this.#nextCheck = this.#added + Math.ceil(Math.min(this.#added / 4, Math.max(room, soonest)));
    return used >= budgetBytes;
  }

  #heapBytes(value: unknown): number {
    if (typeof value === 'number' || value === undefined) return 16;
    this.#scratch.length = 0;
    this.#options.codec.write(this.#scratch, value);
    return 32 + this.#scratch.length * HEAP_FACTOR;
  }

  drainTo(file: RecordOutput): void {
    const { sink, entries } = this.#records;
    const scratch = this.#scratch;
    const order = sortRecords(this.#records);
    const values = new Array<unknown>(order.length);
    for (let index = 0; index < order.length; index++) values[index] = this.#values[order[index]];
    for (let index = 0; index < order.length; index++) {
      if (index % WARM_BLOCK === 0) this.#records.warm(order, index);
      const entry = order[index] * ENTRY;
      scratch.length = 0;
      scratch.append(sink.bytes, entries[entry], entries[entry + ENTRY]);
      this.#options.codec.write(scratch, values[index]);
      file.moveTo(entries[entry + BUCKET]);
      file.append(scratch.bytes, 0, entries[entry + KEY_END] - entries[entry], scratch.length);
    }
    this.#records.clear();
    this.#table.clear();
    this.#values = [];
    this.#added = 0;
    this.#nextCheck = 1;
  }
}
