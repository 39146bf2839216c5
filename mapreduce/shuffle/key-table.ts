import { hashBytes } from '../records/bytes.ts';
import type { RecordBuffer } from './record-buffer.ts';

/** A slot is a key's hash, where its bytes start, and its record's number plus one; 0 if empty. */
const SLOT = 3;
const FIRST_SLOTS = 256;

/** Finds the records of a buffer by their keys: open addressing in a typed array. */
export class KeyTable {
  readonly #records: RecordBuffer;
  #slots = new Int32Array(FIRST_SLOTS * SLOT);
  #mask = FIRST_SLOTS - 1;

  constructor(records: RecordBuffer) {
    this.#records = records;
  }

  get usedBytes(): number {
    // Half as much again is needed for a moment when it grows.
    return this.#slots.byteLength * 1.5;
  }

  /**
   * Looks for the key that was just written past the buffer's last record, and returns its
   * record's number. For a new key that is the buffer's count, and the caller must add the record.
   */
  findOrReserve(start: number, end: number): number {
    const { bytes } = this.#records.sink;
    const hash = hashBytes(bytes, start, end);
    const slots = this.#slots;
    const mask = this.#mask;
    // The low bits may be the same for all keys here, as they chose this partition.
    for (let index = spread(hash) & mask; ; index = (index + 1) & mask) {
      const slot = index * SLOT;
      if (slots[slot + 2] === 0) return this.#reserve(slot, hash, start);
      if (slots[slot] !== hash) continue;
      // No key begins another, so if these bytes match, the lengths do too.
      let at = start;
      for (let other = slots[slot + 1]; at < end && bytes[at] === bytes[other]; other++) at++;
      if (at === end) return slots[slot + 2] - 1;
    }
  }

  clear(): void {
    this.#slots.fill(0);
  }

  #reserve(slot: number, hash: number, start: number): number {
    const { count } = this.#records;
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = start;
    this.#slots[slot + 2] = count + 1;
    if (count * 2 > this.#mask) this.#grow();
    return count;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = this.#mask * 2 + 1;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + 2] === 0) continue;
      let index = spread(old[from]) & mask;
      while (slots[index * SLOT + 2] !== 0) index = (index + 1) & mask;
      slots[index * SLOT] = old[from];
      slots[index * SLOT + 1] = old[from + 1];
      slots[index * SLOT + 2] = old[from + 2];
    }
    this.#slots = slots;
    this.#mask = mask;
  }
}

function spread(hash: number): number {
  return hash ^ (hash >>> 15);
}
