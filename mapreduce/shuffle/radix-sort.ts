import { compareBytes } from '../records/bytes.ts';
import { BUCKET, ENTRY, KEY_END, type RecordBuffer } from './record-buffer.ts';

/** Below this many records, comparing whole keys is quicker than counting. */
const FEW = 16;

/**
 * The order of a buffer's records: by bucket, then by key, then as they were added.
 *
 * Keys lie scattered in memory, so four bytes of each are fetched at a time and sorted as numbers
 * that sit side by side. Only records that tie on them come back for the next four.
 */
export function sortRecords(records: RecordBuffer): Int32Array {
  // The last key may be read a word at a time too.
  records.sink.reserve(4);
  return new RadixSort(records).sort();
}

class RadixSort {
  readonly #records: RecordBuffer;
  readonly #order: Int32Array;
  readonly #words: Int32Array;
  readonly #spareOrder: Int32Array;
  readonly #spareWords: Int32Array;
  readonly #counts = new Int32Array(256);
  /** Ranges of the order that are still to sort, each as start, end and depth into the keys. */
  readonly #pending: number[] = [];

  constructor(records: RecordBuffer) {
    const { count } = records;
    this.#records = records;
    this.#order = new Int32Array(count);
    this.#words = new Int32Array(count);
    this.#spareOrder = new Int32Array(count);
    this.#spareWords = new Int32Array(count);
    for (let index = 0; index < count; index++) {
      this.#order[index] = index;
      this.#words[index] = records.entries[index * ENTRY + BUCKET];
    }
  }

  sort(): Int32Array {
    this.#sortByWords(0, this.#order.length, 0);
    const pending = this.#pending;
    while (pending.length > 0) {
      const depth = pending.pop() as number;
      const end = pending.pop() as number;
      const start = pending.pop() as number;
      if (end - start <= FEW) this.#insertionSort(start, end, depth);
      else if (this.#fetchWords(start, end, depth)) this.#sortByWords(start, end, depth + 4);
    }
    return this.#order;
  }

  /** Returns false if every key has ended. They are then equal, since no key begins another. */
  #fetchWords(start: number, end: number, depth: number): boolean {
    const { sink, entries } = this.#records;
    const { view } = sink;
    const order = this.#order;
    const words = this.#words;
    const lefts = this.#spareWords;
    // Two tight loops, so that the waits for memory in each overlap.
    for (let index = start; index < end; index++) {
      const entry = order[index] * ENTRY;
      words[index] = entries[entry] + depth;
      lefts[index] = entries[entry + KEY_END] - words[index];
    }
    let any = false;
    for (let index = start; index < end; index++) {
      const left = lefts[index];
      words[index] =
        left > 0 ? view.getInt32(words[index]) & (left < 4 ? -1 << (32 - 8 * left) : -1) : 0;
      if (left > 0) any = true;
    }
    return any;
  }

  /** Sorts a range by its words, lowest byte first, and leaves each set of ties for later. */
  #sortByWords(start: number, end: number, nextDepth: number): void {
    const words = this.#words;
    let differing = 0;
    for (let index = start; index < end; index++) differing |= words[index] ^ words[start];
    for (let shift = 0; shift < 32; shift += 8) {
      if ((differing >>> shift) & 0xff) this.#countingSort(start, end, shift);
    }
    for (let first = start, index = start + 1; index <= end; index++) {
      if (index < end && words[index] === words[first]) continue;
      if (index - first > 1) this.#pending.push(first, index, nextDepth);
      first = index;
    }
  }

  #countingSort(start: number, end: number, shift: number): void {
    const counts = this.#counts.fill(0);
    const order = this.#order;
    const words = this.#words;
    const spareOrder = this.#spareOrder;
    const spareWords = this.#spareWords;
    for (let index = start; index < end; index++) {
      counts[(words[index] >>> shift) & 0xff]++;
      spareWords[index] = words[index];
      spareOrder[index] = order[index];
    }
    for (let byte = 0, position = start; byte < 256; byte++) {
      position += counts[byte];
      counts[byte] = position - counts[byte];
    }
    for (let index = start; index < end; index++) {
      const position = counts[(spareWords[index] >>> shift) & 0xff]++;
      words[position] = spareWords[index];
      order[position] = spareOrder[index];
    }
  }

  #insertionSort(start: number, end: number, depth: number): void {
    const { sink, entries } = this.#records;
    const { bytes } = sink;
    const order = this.#order;
    for (let index = start + 1; index < end; index++) {
      const record = order[index];
      const from = entries[record * ENTRY] + depth;
      const to = entries[record * ENTRY + KEY_END];
      let at = index;
      for (; at > start; at--) {
        const other = order[at - 1] * ENTRY;
        if (
          compareBytes(bytes, entries[other] + depth, entries[other + KEY_END], bytes, from, to) <=
          0
        )
          break;
        order[at] = order[at - 1];
      }
      order[at] = record;
    }
  }
}
