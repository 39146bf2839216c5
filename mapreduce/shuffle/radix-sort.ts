import { compareBytes } from '../records/bytes.ts';
import type { RecordBuffer } from './record-buffer.ts';

/** Below this many records, comparing whole keys is quicker than counting. */
const FEW = 16;

/**
 * The order of a buffer's records: by bucket, then by key, then as they were added.
 *
 * Keys lie scattered in memory, so four bytes of each are fetched at a time and sorted as numbers
 * that sit side by side. Only records that tie on them come back for the next four.
 */
export function sortRecords(records: RecordBuffer): Int32Array {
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
    this.#words = records.buckets.slice(0, count);
    this.#spareOrder = new Int32Array(count);
    this.#spareWords = new Int32Array(count);
    for (let index = 0; index < count; index++) this.#order[index] = index;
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
    const { sink, starts, keyEnds } = this.#records;
    const { bytes, view } = sink;
    const order = this.#order;
    const words = this.#words;
    let any = false;
    for (let index = start; index < end; index++) {
      const at = starts[order[index]] + depth;
      const left = keyEnds[order[index]] - at;
      let word = 0;
      if (left >= 4) word = view.getInt32(at);
      else for (let byte = 0; byte < left; byte++) word |= bytes[at + byte] << (24 - 8 * byte);
      words[index] = word;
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
    const { sink, starts, keyEnds } = this.#records;
    const { bytes } = sink;
    const order = this.#order;
    for (let index = start + 1; index < end; index++) {
      const record = order[index];
      const from = starts[record] + depth;
      let at = index;
      for (; at > start; at--) {
        const other = order[at - 1];
        const otherFrom = starts[other] + depth;
        if (compareBytes(bytes, otherFrom, keyEnds[other], bytes, from, keyEnds[record]) <= 0)
          break;
        order[at] = other;
      }
      order[at] = record;
    }
  }
}
