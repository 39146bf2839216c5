// Records and values as bytes: a tag, then the contents. docs/formats.md lists the tags.
import {
  isAnyArrayBuffer,
  isDate,
  isMap,
  isNativeError,
  isRegExp,
  isSet,
  isTypedArray,
} from 'node:util/types';
import type { ClassTable } from '../closures/classes.ts';
import { ByteSink, ByteSource, SHORT_BYTES } from './bytes.ts';
import { isPlainObject } from './keys.ts';
import { cannotStore, NotStorable } from './not-storable.ts';

const UNDEFINED = 0;
const NULL = 1;
const FALSE = 2;
const TRUE = 3;
const WHOLE = 4;
const FLOAT = 5;
const BIGINT = 6;
const ASCII = 7;
const UTF8 = 8;
const UTF16 = 9;
const ARRAY = 10;
const OBJECT = 11;
const MAP = 12;
const SET = 13;
const DATE = 14;
const REGEXP = 15;
const BINARY = 16;
// These three are only in data that ends with its application.
const INSTANCE = 17;
/** An object with no prototype. As a dictionary, it must not come back knowing `constructor`. */
const BARE_OBJECT = 18;
/** An instance's own `constructor` field. */
const CONSTRUCTOR = 19;
/** No value starts with this, so a shuffle can use it to mark something else. */
export const RESERVED_TAG = 255;

const MAX_DEPTH = 1000;
const BINARY_TYPES = [
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigUint64Array,
  BigInt64Array,
] as const;
const BINARY_NAMES = [...BINARY_TYPES.map((type) => type.name), 'ArrayBuffer', 'Buffer'];

/** For where there is no application whose classes could be named. */
export const NO_CLASSES: ClassTable = { idOf: () => undefined, prototypeOf: () => undefined };

/** Copies values through bytes exactly. What it cannot copy exactly, it refuses. */
export class ValueCodec {
  readonly #classes: ClassTable;
  readonly #bareTag: number;

  /** With `isLasting`, it writes only what a later program can read. */
  constructor(classes: ClassTable, { isLasting = false } = {}) {
    this.#classes = classes;
    this.#bareTag = isLasting ? OBJECT : BARE_OBJECT;
  }

  encode(value: unknown): Buffer {
    const sink = new ByteSink(64);
    this.write(sink, value);
    return sink.written();
  }

  decode(bytes: Buffer): unknown {
    return this.read(new ByteSource(bytes));
  }

  write(sink: ByteSink, value: unknown, depth = 0): void {
    if (typeof value === 'number') {
      const whole = value >>> 0 === value && !Object.is(value, -0);
      sink.byte(whole ? WHOLE : FLOAT);
      if (whole) sink.varint(value);
      else sink.float(value);
    } else if (typeof value === 'string') {
      writeString(sink, value);
    } else if (typeof value === 'object' && value !== null) {
      this.#writeObject(sink, value, depth + 1);
    } else if (value === undefined || value === null) {
      sink.byte(value === null ? NULL : UNDEFINED);
    } else if (typeof value === 'boolean') {
      sink.byte(value ? TRUE : FALSE);
    } else if (typeof value === 'bigint') {
      sink.byte(BIGINT);
      writeString(sink, value.toString());
    } else {
      throw cannotStore(value);
    }
  }

  #writeObject(sink: ByteSink, value: object, depth: number): void {
    if (depth > MAX_DEPTH) {
      throw new TypeError(`A record may not contain itself, or be over ${MAX_DEPTH} levels deep`);
    }
    if (Array.isArray(value)) {
      if (value.constructor !== Array) refuseSubclass(value);
      sink.byte(ARRAY);
      sink.varint(value.length);
      for (let index = 0; index < value.length; index++) this.write(sink, value[index], depth);
    } else if (isPlainObject(value)) {
      sink.byte(Object.getPrototypeOf(value) === null ? this.#bareTag : OBJECT);
      this.#writeFields(sink, value, depth);
    } else if (isMap(value) || isSet(value)) {
      refuseSubclass(value);
      sink.byte(isMap(value) ? MAP : SET);
      this.#writeObject(sink, [...value], depth);
    } else if (isDate(value)) {
      refuseSubclass(value);
      sink.byte(DATE);
      sink.float(value.getTime());
    } else if (isRegExp(value)) {
      refuseSubclass(value);
      sink.byte(REGEXP);
      writeString(sink, value.source);
      writeString(sink, value.flags);
    } else if (isTypedArray(value) || isAnyArrayBuffer(value)) {
      writeBinary(sink, value);
    } else {
      // An error's message and stack are not among its fields.
      if (isNativeError(value)) throw cannotStore(value);
      try {
        this.#writeInstance(sink, value as Record<string, unknown>, depth);
      } catch (error) {
        throw error instanceof NotStorable ? error.within(value, this.#classes) : error;
      }
    }
  }

  #writeInstance(sink: ByteSink, instance: Record<string, unknown>, depth: number): void {
    const id = this.#classes.idOf(Object.getPrototypeOf(instance) as object);
    if (id === undefined) throw cannotStore(instance);
    sink.byte(INSTANCE);
    sink.varint(id);
    const names = Object.keys(instance);
    sink.varint(names.length);
    for (const name of names) {
      const field = instance[name];
      const isClass = name === 'constructor' && typeof field === 'function';
      const classId = isClass ? this.#classes.idOf(field) : undefined;
      writeString(sink, name);
      if (classId === undefined) {
        this.write(sink, field, depth);
      } else {
        sink.byte(CONSTRUCTOR);
        sink.varint(classId);
      }
    }
  }

  #writeFields(sink: ByteSink, object: Record<string, unknown>, depth: number): void {
    const names = Object.keys(object);
    sink.varint(names.length);
    for (const name of names) {
      writeString(sink, name);
      this.write(sink, object[name], depth);
    }
  }

  read(source: ByteSource): unknown {
    const tag = source.bytes[source.at++];
    switch (tag) {
      case WHOLE:
        return source.varint();
      case FLOAT:
        return source.float();
      case ASCII:
        return readString(source, 'latin1');
      case UTF8:
        return readString(source, 'utf8');
      case ARRAY:
        return this.#readArray(source);
      case UNDEFINED:
        return undefined;
      default:
        return this.#readRare(source, tag);
    }
  }

  #readRare(source: ByteSource, tag: number): unknown {
    switch (tag) {
      case NULL:
        return null;
      case FALSE:
      case TRUE:
        return tag === TRUE;
      case BIGINT:
        return BigInt(this.read(source) as string);
      case UTF16:
        return readString(source, 'utf16le');
      case OBJECT:
        return this.#readFields(source);
      case BARE_OBJECT:
        return Object.setPrototypeOf(this.#readFields(source), null);
      case MAP:
        return new Map(this.read(source) as [unknown, unknown][]);
      case SET:
        return new Set(this.read(source) as unknown[]);
      case DATE:
        return new Date(source.float());
      case REGEXP:
        return new RegExp(this.read(source) as string, this.read(source) as string);
      case BINARY:
        return readBinary(source);
      case INSTANCE: {
        const prototype = this.#readClass(source);
        // The fields come first, so that the class's setters do not run.
        return Object.setPrototypeOf(this.#readFields(source), prototype);
      }
      case CONSTRUCTOR:
        return this.#readClass(source);
      default:
        throw new TypeError(`A record has the unknown tag ${tag}`);
    }
  }

  #readClass(source: ByteSource): object {
    const found = this.#classes.prototypeOf(source.varint());
    if (!found) throw new TypeError('A record is of a class that is not known here');
    return found;
  }

  #readArray(source: ByteSource): unknown[] {
    const count = source.varint();
    if (count === 2) return [this.read(source), this.read(source)];
    const items: unknown[] = [];
    while (items.length < count) items.push(this.read(source));
    return items;
  }

  #readFields(source: ByteSource): object {
    const object: Record<string, unknown> = {};
    for (let count = source.varint(); count > 0; count--) {
      const name = this.read(source) as string;
      const value = this.read(source);
      if (name !== '__proto__') object[name] = value;
      else Object.defineProperty(object, name, { value, ...ORDINARY_FIELD });
    }
    return object;
  }
}

/** The codec of `saveAsObjectFile` and `objectFile`. */
export const OBJECT_FILE_CODEC = new ValueCodec(NO_CLASSES, { isLasting: true });

const ORDINARY_FIELD = { enumerable: true, writable: true, configurable: true };

/** It would arrive as the built-in class, without its own methods and fields. */
function refuseSubclass(value: object): void {
  // In any realm, the prototype of a built-in class is itself a plain object.
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype && !isPlainObject(prototype)) throw cannotStore(value);
}

function writeString(sink: ByteSink, text: string): void {
  if (text.length < SHORT_BYTES && writeShortAscii(sink, text)) return;
  // UTF-8 cannot hold half of a surrogate pair.
  const encoding = text.isWellFormed() ? 'utf8' : 'utf16le';
  const size = Buffer.byteLength(text, encoding);
  sink.byte(encoding === 'utf16le' ? UTF16 : size === text.length ? ASCII : UTF8);
  sink.varint(size);
  sink.reserve(size);
  sink.length += sink.bytes.write(text, sink.length, size, encoding);
}

function writeShortAscii(sink: ByteSink, text: string): boolean {
  sink.reserve(text.length + 2);
  const { bytes } = sink;
  let at = sink.length;
  bytes[at++] = ASCII;
  bytes[at++] = text.length;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0x7f) return false;
    bytes[at++] = unit;
  }
  sink.length = at;
  return true;
}

function readString(source: ByteSource, encoding: BufferEncoding): string {
  const size = source.varint();
  source.at += size;
  return source.bytes.toString(encoding, source.at - size, source.at);
}

function writeBinary(sink: ByteSink, value: NodeJS.TypedArray | ArrayBufferLike): void {
  const type = BINARY_NAMES.indexOf(Buffer.isBuffer(value) ? 'Buffer' : value[Symbol.toStringTag]);
  if (type < 0) throw cannotStore(value);
  const bytes = isTypedArray(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
  sink.byte(BINARY);
  sink.byte(type);
  sink.varint(bytes.length);
  sink.append(bytes, 0, bytes.length);
}

function readBinary(source: ByteSource): unknown {
  const type = source.bytes[source.at++];
  const size = source.varint();
  source.at += size;
  const { buffer } = new Uint8Array(source.bytes.subarray(source.at - size, source.at));
  if (type < BINARY_TYPES.length) return new BINARY_TYPES[type](buffer);
  return BINARY_NAMES[type] === 'Buffer' ? Buffer.from(buffer) : buffer;
}
