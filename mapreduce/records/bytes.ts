/** Below this many bytes, a loop is quicker than a call into the runtime. */
export const SHORT_BYTES = 48;

/** A growing buffer. The hot loops `reserve` once and then write to `bytes` directly. */
export class ByteSink {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 1024) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = viewOf(this.bytes);
  }

  reserve(extra: number): void {
    if (this.length + extra > this.bytes.length) this.#grow(this.length + extra);
  }

  #grow(needed: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** A whole number below 2^32, seven bits to a byte, lowest first. */
  varint(value: number): void {
    this.reserve(5);
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.bytes[this.length++] = (rest & 0x7f) | 0x80;
    this.bytes[this.length++] = rest;
  }

  float(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value);
    this.length += 8;
  }

  append(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    const { bytes } = this;
    if (end - start < SHORT_BYTES) {
      for (let from = start, to = this.length; from < end; ) bytes[to++] = source[from++];
    } else {
      bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), this.length);
    }
    this.length += end - start;
  }

  /** What has been written, until the next write. */
  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

/** A position in bytes that a `ByteSink` wrote. */
export class ByteSource {
  bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer = Buffer.alloc(0)) {
    this.bytes = bytes;
  }

  varint(): number {
    let byte = this.bytes[this.at++];
    let value = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      byte = this.bytes[this.at++];
      value = (value | ((byte & 0x7f) << shift)) >>> 0;
    }
    return value;
  }

  float(): number {
    for (let index = 0; index < 8; index++) FLOAT.setUint8(index, this.bytes[this.at++]);
    return FLOAT.getFloat64(0);
  }
}

const FLOAT = new DataView(new ArrayBuffer(8));

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Orders two ranges of bytes; one that begins the other comes first. */
export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let index = 0; index < shared; index++) {
    const difference = a[aStart + index] - b[bStart + index];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

/** FNV-1a, then a final mix so that the low bits, which choose the partition, are good too. */
export function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ bytes[index], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) & 0x7fffffff;
}
