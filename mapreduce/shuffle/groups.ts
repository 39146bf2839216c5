import { ByteSink, ByteSource, compareBytes } from '../records/bytes.ts';
import { readKey } from '../records/keys.ts';
import { RESERVED_TAG, type ValueCodec } from '../records/values.ts';
import type { Cursor } from './runs.ts';

const source = new ByteSource();

export function keyAt(cursor: Cursor, codec: ValueCodec): unknown {
  source.bytes = cursor.bytes;
  // A key whose canonical bytes lose something is repeated, exactly, ahead of its value.
  const repeated = cursor.bytes[cursor.keyEnd] === RESERVED_TAG;
  source.at = repeated ? cursor.keyEnd + 1 : cursor.keyStart;
  return repeated ? codec.read(source) : readKey(source);
}

export function valueAt(cursor: Cursor, codec: ValueCodec): unknown {
  source.bytes = cursor.bytes;
  source.at = cursor.keyEnd;
  if (cursor.bytes[source.at] === RESERVED_TAG) {
    source.at++;
    codec.read(source);
  }
  return codec.read(source);
}

/** Reads sorted records a key at a time, and each key's values as a stream. */
export class Groups {
  /** Whether there is a current key. */
  active = false;
  /** Whether the current key has a value that has not been taken. */
  hasValue = false;
  /** The encoded size of the values taken for the current key. */
  takenBytes = 0;
  readonly #cursor: Cursor;
  readonly #codec: ValueCodec;
  readonly #key = new ByteSink();
  #hasRecord: boolean;

  /** Starts before the first key. */
  constructor(cursor: Cursor, codec: ValueCodec) {
    this.#cursor = cursor;
    this.#codec = codec;
    this.#hasRecord = cursor.next();
  }

  /** Moves to the next key, past any values that were not taken. */
  nextKey(): boolean {
    while (this.hasValue) this.#step();
    this.active = this.hasValue = this.#hasRecord;
    if (this.active) {
      const { bytes, keyStart, keyEnd } = this.#cursor;
      this.#key.length = 0;
      this.#key.append(bytes, keyStart, keyEnd);
      this.takenBytes = 0;
    }
    return this.active;
  }

  /** Must be called before any of the key's values is taken. */
  key(): unknown {
    return keyAt(this.#cursor, this.#codec);
  }

  takeValue(): unknown {
    const value = valueAt(this.#cursor, this.#codec);
    this.takenBytes += this.#cursor.valueEnd - this.#cursor.keyEnd;
    this.#step();
    return value;
  }

  /** Orders the current keys of two streams. One that has ended comes last. */
  compare(other: Groups): number {
    if (!this.active || !other.active) return Number(other.active) - Number(this.active);
    const [a, b] = [this.#key, other.#key];
    return compareBytes(a.bytes, 0, a.length, b.bytes, 0, b.length);
  }

  #step(): void {
    const cursor = this.#cursor;
    const key = this.#key;
    this.#hasRecord = cursor.next();
    this.hasValue =
      this.#hasRecord &&
      compareBytes(key.bytes, 0, key.length, cursor.bytes, cursor.keyStart, cursor.keyEnd) === 0;
  }
}
