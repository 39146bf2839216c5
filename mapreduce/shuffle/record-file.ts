// The file that an attempt writes for a shuffle, a spill, a cached partition or a result:
// an index of its buckets, then each bucket's records in checksummed frames.
// These files never outlive the process that made them, so they carry no version.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { KiB } from '../../protocol/limits.ts';
import { ByteSink } from '../records/bytes.ts';

/** A frame starts with the length and the checksum of its records. */
export const FRAME_HEADER_BYTES = 8;
/** A merge holds one frame of each run in memory. */
const FRAME_BYTES = 64 * KiB;
const WRITE_BYTES = 512 * KiB;

/** Records as frames: each is the lengths of its key and its value, then the two. */
export class Frames {
  readonly sink = new ByteSink();
  /** Differs, all but surely, between any two different sequences of frames. */
  fingerprint = 0;
  /** Where the open frame starts, or -1. */
  #start = -1;

  /** Adds the record in `bytes`, whose value follows its key. Returns whether that ended a frame. */
  append(bytes: Uint8Array, keyStart: number, keyEnd: number, valueEnd: number): boolean {
    const { sink } = this;
    if (this.#start < 0) {
      sink.reserve(FRAME_HEADER_BYTES);
      this.#start = sink.length;
      sink.length += FRAME_HEADER_BYTES;
    }
    sink.varint(keyEnd - keyStart);
    sink.varint(valueEnd - keyEnd);
    sink.append(bytes, keyStart, valueEnd);
    if (sink.length - this.#start < FRAME_BYTES) return false;
    this.endFrame();
    return true;
  }

  endFrame(): void {
    if (this.#start < 0) return;
    const { bytes, length } = this.sink;
    const recordsStart = this.#start + FRAME_HEADER_BYTES;
    bytes.writeUInt32BE(length - recordsStart, this.#start);
    bytes.writeUInt32BE(crc32(bytes.subarray(recordsStart, length)), this.#start + 4);
    this.fingerprint = crc32(bytes.subarray(this.#start, recordsStart), this.fingerprint);
    this.#start = -1;
  }
}

/** A finished file. Bucket `b` lies from `offsets[b]` to `offsets[b + 1]`. */
export interface RecordFile {
  path: string;
  offsets: number[];
  fingerprint: number;
}

/** Writes synchronously, so that a loop of user code never has to stop for it. Nothing is synced. */
export class RecordFileWriter {
  readonly #makePath: () => string;
  #file: { path: string; fd: number } | undefined;
  readonly #buckets: number;
  readonly #frames = new Frames();
  readonly #offsets: number[];
  #position: number;

  /** The file is made only when there is something to write to it. */
  constructor(makePath: () => string, buckets = 1) {
    this.#makePath = makePath;
    this.#buckets = buckets;
    this.#position = indexBytes(buckets);
    this.#offsets = [this.#position];
  }

  /** Buckets must come in order; those that are skipped stay empty. */
  moveTo(bucket: number): void {
    while (this.#offsets.length <= bucket) {
      this.#frames.endFrame();
      this.#offsets.push(this.#position + this.#frames.sink.length);
      this.#flushIfLarge();
    }
  }

  append(bytes: Uint8Array, keyStart: number, keyEnd: number, valueEnd: number): void {
    if (this.#frames.append(bytes, keyStart, keyEnd, valueEnd)) this.#flushIfLarge();
  }

  finish(): RecordFile {
    this.moveTo(this.#buckets);
    const { path, fd } = this.#flush();
    const index = encodeIndex(this.#offsets);
    writeFully(fd, index, 0);
    closeSync(fd);
    const fingerprint = crc32(index.subarray(0, -4), this.#frames.fingerprint);
    return { path, offsets: this.#offsets, fingerprint };
  }

  /** In place of `finish`: all the frames, if they are that small and no file has been made. */
  finishInMemory(mostBytes: number): Buffer | undefined {
    this.#frames.endFrame();
    const { sink } = this.#frames;
    return this.#file || sink.length > mostBytes ? undefined : sink.written();
  }

  #flushIfLarge(): void {
    if (this.#frames.sink.length >= WRITE_BYTES) this.#flush();
  }

  #flush(): { path: string; fd: number } {
    if (!this.#file) {
      const path = this.#makePath();
      this.#file = { path, fd: openSync(path, 'wx', 0o600) };
    }
    const { sink } = this.#frames;
    writeFully(this.#file.fd, sink.written(), this.#position);
    this.#position += sink.length;
    sink.length = 0;
    return this.#file;
  }
}

/** Bytes that do not match their checksum, or are not there. */
export class DamagedRecords extends Error {}

export function indexBytes(buckets: number): number {
  return (buckets + 1) * 8 + 4;
}

export function encodeIndex(offsets: readonly number[]): Buffer {
  const index = Buffer.alloc(indexBytes(offsets.length - 1));
  for (const [bucket, offset] of offsets.entries()) index.writeDoubleBE(offset, bucket * 8);
  index.writeUInt32BE(crc32(index.subarray(0, -4)), index.length - 4);
  return index;
}

export function decodeIndex(index: Buffer): number[] {
  if (crc32(index.subarray(0, -4)) !== index.readUInt32BE(index.length - 4)) {
    throw new DamagedRecords('its index is damaged');
  }
  return Array.from({ length: index.length >>> 3 }, (_, bucket) => index.readDoubleBE(bucket * 8));
}

export function readIndex(path: string, buckets: number): number[] {
  const fd = openSync(path, 'r');
  try {
    const index = Buffer.allocUnsafe(indexBytes(buckets));
    readFully(fd, index, index.length, 0);
    return decodeIndex(index);
  } finally {
    closeSync(fd);
  }
}

export function writeFully(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(fd, bytes, done, bytes.length - done, position + done);
  }
}

export function readFully(fd: number, into: Buffer, length: number, position: number): void {
  for (let done = 0; done < length; ) {
    const count = readSync(fd, into, done, length - done, position + done);
    if (count === 0) throw new DamagedRecords('it is cut short');
    done += count;
  }
}
