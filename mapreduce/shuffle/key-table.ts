import { hashBytes } from '../records/bytes.ts';
import type { RecordBuffer } from './record-buffer.ts';

/**
 * A slot is four numbers: its record's number plus one, or 0 if it is empty, and then the key
 * itself if that fits. A longer key is `LONG`, its hash, and where its bytes are. A large table
 * spends its time waiting for memory, and this way most look-ups wait once.
 */
const SLOT = 4;
const INLINE_BYTES = 12;
/** No key starts with these bytes. */
const LONG = -1;
const FIRST_SLOTS = 256;

/** Finds the records of a buffer by their keys: open addressing in a typed array. */
export class KeyTable {
  readonly #records: RecordBuffer;
  #slots = new Int32Array(FIRST_SLOTS * SLOT);

  constructor(records: RecordBuffer) {
    this.#records = records;
  }

  /** What it needs for the keys that it has now, at the moment when it next grows. */
  get usedBytes(): number {
    return this.#records.count * SLOT * 4 * 3;
  }

  /**
   * Looks for the key at the end of the buffer's bytes, past its last record, and returns its
   * record's number. For a new key that is the buffer's count, and the caller must add the record.
   */
  findOrReserve(start: number): number {
    const { sink } = this.#records;
    const end = sink.length;
    if (end - start > INLINE_BYTES) return this.#findLong(start, end);
    sink.reserve(INLINE_BYTES);
    const { view } = sink;
    const a = view.getInt32(start) & leadingBytes(end - start);
    const b = view.getInt32(start + 4) & leadingBytes(end - start - 4);
    const c = view.getInt32(start + 8) & leadingBytes(end - start - 8);
    const slots = this.#slots;
    const mask = slots.length - SLOT;
    for (let slot = placeOf(a, b, c) & mask; ; slot = (slot + SLOT) & mask) {
      if (slots[slot + 1] === a && slots[slot + 2] === b && slots[slot + 3] === c)
        return slots[slot] - 1;
      if (slots[slot] === 0) return this.#reserve(slot, a, b, c);
    }
  }

  clear(): void {
    this.#slots.fill(0);
  }

  #findLong(start: number, end: number): number {
    const { bytes } = this.#records.sink;
    const hash = hashBytes(bytes, start, end);
    const slots = this.#slots;
    const mask = slots.length - SLOT;
    for (let slot = placeOf(LONG, hash, 0) & mask; ; slot = (slot + SLOT) & mask) {
      if (slots[slot] === 0) return this.#reserve(slot, LONG, hash, start);
      if (slots[slot + 1] !== LONG || slots[slot + 2] !== hash) continue;
      // No key begins another, so if these bytes match, the lengths do too.
      let at = start;
      for (let other = slots[slot + 3]; at < end && bytes[at] === bytes[other]; other++) at++;
      if (at === end) return slots[slot] - 1;
    }
  }

  #reserve(slot: number, a: number, b: number, c: number): number {
    const { count } = this.#records;
    fill(this.#slots, slot, count + 1, a, b, c);
    // Kept at most five eighths full.
    if (count * SLOT * 8 > this.#slots.length * 5) this.#grow();
    return count;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - SLOT;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from] === 0) continue;
      const a = old[from + 1];
      let slot = placeOf(a, old[from + 2], a === LONG ? 0 : old[from + 3]) & mask;
      while (slots[slot] !== 0) slot = (slot + SLOT) & mask;
      fill(slots, slot, old[from], a, old[from + 2], old[from + 3]);
    }
    this.#slots = slots;
  }
}

function fill(
  slots: Int32Array,
  slot: number,
  record: number,
  a: number,
  b: number,
  c: number,
): void {
  slots[slot] = record;
  slots[slot + 1] = a;
  slots[slot + 2] = b;
  slots[slot + 3] = c;
}

/** By a count of bytes, plus 8: the mask that keeps that many of a number's leading bytes. */
const MASKS = Int32Array.from({ length: 8 + INLINE_BYTES + 1 }, (_, index) =>
  index >= 12 ? -1 : index <= 8 ? 0 : -1 << (32 - 8 * (index - 8)),
);

/** A table and not a test, since the lengths of words are what a processor cannot predict. */
function leadingBytes(count: number): number {
  return MASKS[count + 8];
}

function placeOf(a: number, b: number, c: number): number {
  const first = Math.imul(a ^ (a >>> 16), 0x9e3779b1) ^ b;
  const second = Math.imul(first ^ (first >>> 15), 0x85ebca6b) ^ c;
  const third = Math.imul(second ^ (second >>> 16), 0xc2b2ae35);
  return third ^ (third >>> 15);
}
