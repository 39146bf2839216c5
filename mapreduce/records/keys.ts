// The one canonical form of a key. Two keys are equal when their bytes are, and they sort as their
// bytes do, so shuffles hash, sort and merge keys of any type without decoding them.
// No key's bytes begin another's, so inverting every bit gives the descending order.
import { isDate, isUint8Array } from 'node:util/types';
import { ByteSink, type ByteSource } from './bytes.ts';
import { describe, describeRecord, kindOf } from './describe.ts';
import { readKeyString, writeKeyString } from './key-strings.ts';

// The first byte gives the type, and so the order between types.
const END = 0;
const UNDEFINED = 1;
const NULL = 2;
const FALSE = 3;
const TRUE = 4;
const NUMBER = 5;
const BIGINT = 6;
const DATE = 7;
const STRING = 8;
const BYTES = 9;
const ARRAY = 10;
const OBJECT = 11;

const MAX_DEPTH = 100;
const FLOAT = new DataView(new ArrayBuffer(8));

/**
 * Appends a key. Returns whether `readKey` gives it back as it was; if not, what is lost is what
 * equality ignores: the order of an object's fields, that it had no prototype, or that a byte array
 * was a Buffer.
 */
export function writeKey(sink: ByteSink, key: unknown): boolean {
  if (typeof key !== 'string') return writeAny(sink, key, 0);
  writeKeyString(sink, STRING, key);
  return true;
}

function writeAny(sink: ByteSink, key: unknown, depth: number): boolean {
  if (typeof key === 'string') writeKeyString(sink, STRING, key);
  else if (typeof key === 'number') writeNumber(sink, NUMBER, key);
  else if (typeof key === 'object' && key !== null) return writeObject(sink, key, depth + 1);
  else if (typeof key === 'boolean') sink.byte(key ? TRUE : FALSE);
  else if (typeof key === 'bigint') writeBigint(sink, key);
  else if (key === null || key === undefined) sink.byte(key === null ? NULL : UNDEFINED);
  else throw notAKey(key);
  return true;
}

function writeObject(sink: ByteSink, key: object, depth: number): boolean {
  if (depth > MAX_DEPTH) {
    throw new TypeError(`A key may not contain itself, or be more than ${MAX_DEPTH} levels deep`);
  }
  let exact = true;
  if (Array.isArray(key)) {
    sink.byte(ARRAY);
    for (let index = 0; index < key.length; index++) {
      if (!writeAny(sink, key[index], depth)) exact = false;
    }
    sink.byte(END);
  } else if (isDate(key)) {
    writeNumber(sink, DATE, key.getTime());
  } else if (isUint8Array(key)) {
    writeKeyString(sink, BYTES, Buffer.from(key).toString('latin1'));
    exact = !Buffer.isBuffer(key);
  } else if (isPlainObject(key)) {
    sink.byte(OBJECT);
    exact = Object.getPrototypeOf(key) !== null;
    const names = Object.keys(key);
    for (const [index, name] of names.toSorted().entries()) {
      writeKeyString(sink, STRING, name);
      if (!writeAny(sink, key[name], depth) || name !== names[index]) exact = false;
    }
    sink.byte(END);
  } else {
    throw notAKey(key);
  }
  return exact;
}

/** The IEEE bits, with the sign flipped, and the rest too if it is negative. NaN comes last. */
function writeNumber(sink: ByteSink, tag: number, value: number): void {
  sink.reserve(9);
  // Adding zero turns -0 into 0.
  FLOAT.setFloat64(0, value + 0);
  const nan = Number.isNaN(value);
  const high = nan ? 0x7ff80000 : FLOAT.getInt32(0);
  const low = nan ? 0 : FLOAT.getInt32(4);
  const flip = high >> 31;
  sink.bytes[sink.length] = tag;
  sink.view.setInt32(sink.length + 1, high ^ (flip | 0x80000000));
  sink.view.setInt32(sink.length + 5, low ^ flip);
  sink.length += 9;
}

function readNumber(source: ByteSource): number {
  const high = source.bytes.readInt32BE(source.at);
  const flip = ~high >> 31;
  FLOAT.setInt32(0, high ^ (flip | 0x80000000));
  FLOAT.setInt32(4, source.bytes.readInt32BE(source.at + 4) ^ flip);
  source.at += 8;
  return FLOAT.getFloat64(0);
}

/** The count of hexadecimal digits, signed, then the digits, complemented if it is negative. */
function writeBigint(sink: ByteSink, value: bigint): void {
  const count = (value < 0n ? -value : value).toString(16).length;
  writeNumber(sink, BIGINT, value < 0n ? -count : count);
  const digits = value < 0n ? value + (1n << BigInt(4 * count)) : value;
  writeKeyString(sink, STRING, digits.toString(16).padStart(count, '0'));
}

function readBigint(source: ByteSource): bigint {
  const count = readNumber(source);
  const digits = BigInt(`0x${readKey(source)}`);
  return count < 0 ? digits - (1n << BigInt(-4 * count)) : digits;
}

export function readKey(source: ByteSource): unknown {
  const tag = source.bytes[source.at++];
  switch (tag) {
    case STRING:
      return readKeyString(source);
    case NUMBER:
      return readNumber(source);
    case ARRAY:
      return readUntilEnd(source, readKey);
    case OBJECT:
      return Object.fromEntries(readUntilEnd(source, () => [readKey(source), readKey(source)]));
    case BIGINT:
      return readBigint(source);
    case DATE:
      return new Date(readNumber(source));
    case BYTES:
      return new Uint8Array(Buffer.from(readKeyString(source), 'latin1'));
    case UNDEFINED:
      return undefined;
    case NULL:
      return null;
    default:
      return tag === TRUE;
  }
}

function readUntilEnd<Item>(source: ByteSource, read: (source: ByteSource) => Item): Item[] {
  const items: Item[] = [];
  while (source.bytes[source.at] !== END) items.push(read(source));
  source.at++;
  return items;
}

export function isPlainObject(value: object): value is Record<string, unknown> {
  const prototype = Object.getPrototypeOf(value) as object | null;
  // The second test also accepts the plain objects of another realm, such as the REPL's.
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype);
}

const scratch = new ByteSink();

/** A key's bytes as a string, which `===` and `<` compare as the key. For small jobs of sorting. */
export function keyText(key: unknown): string {
  scratch.length = 0;
  writeKey(scratch, key);
  return scratch.bytes.toString('latin1', 0, scratch.length);
}

function notAKey(key: unknown): TypeError {
  if (key instanceof Promise)
    return new TypeError(`A key cannot be or hold ${describeRecord(key)}`);
  return new TypeError(
    `A key cannot be or hold ${kindOf(key)}: ${describe(key)}. Keys are compared by value, so use ` +
      'strings, numbers, bigints, booleans, dates, bytes, or arrays and plain objects of these',
  );
}
