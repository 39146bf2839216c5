import { closeSync, openSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { ByteSource } from '../records/bytes.ts';
import { DamagedRecords, FRAME_HEADER_BYTES, type RecordFile, readFully } from './record-file.ts';

/** A stretch of frames, in a file or in memory: one bucket of one output. */
export interface Run {
  source: string | Buffer;
  start: number;
  end: number;
  /** Turns a failure to read it into the error that says whose output must be made again. */
  blame?(cause: unknown): Error;
}

export function runOf({ path, offsets }: RecordFile, bucket = 0): Run {
  return { source: path, start: offsets[bucket], end: offsets[bucket + 1] };
}

/** Steps through records without decoding them. The fields hold until the next step. */
export interface Cursor {
  readonly bytes: Buffer;
  readonly keyStart: number;
  /** Also where the value starts. */
  readonly keyEnd: number;
  readonly valueEnd: number;
  next(): boolean;
  /** Needed only by a reader that stops before the end. */
  close(): void;
}

const NOTHING: Buffer = Buffer.alloc(0);

/** Reads a run a frame at a time, checking each. */
export class RunCursor extends ByteSource implements Cursor {
  keyStart = 0;
  keyEnd = 0;
  valueEnd = 0;
  readonly #run: Run;
  #position: number;
  #frameEnd = 0;
  #fd: number | undefined;

  constructor(run: Run) {
    super(NOTHING);
    this.#run = run;
    this.#position = run.start;
  }

  next(): boolean {
    if (this.valueEnd === this.#frameEnd && !this.#nextFrame()) return false;
    this.at = this.valueEnd;
    const keyLength = this.varint();
    const valueLength = this.varint();
    this.keyStart = this.at;
    this.keyEnd = this.keyStart + keyLength;
    this.valueEnd = this.keyEnd + valueLength;
    return true;
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  #nextFrame(): boolean {
    if (this.#position >= this.#run.end) return false;
    try {
      const header = this.#read(FRAME_HEADER_BYTES);
      const [length, checksum] = [header.readUInt32BE(0), header.readUInt32BE(4)];
      // No frame is empty, and a stretch of zeros would otherwise pass for one.
      if (length === 0 || crc32(this.#read(length)) !== checksum) {
        throw new DamagedRecords('a checksum fails');
      }
      this.valueEnd = 0;
      this.#frameEnd = length;
      if (this.#position === this.#run.end) this.close();
      return true;
    } catch (error) {
      this.close();
      throw this.#run.blame?.(error) ?? error;
    }
  }

  /** Puts the run's next bytes at the start of `bytes`. */
  #read(length: number): Buffer {
    const { source, end } = this.#run;
    if (this.#position + length > end) throw new DamagedRecords('a frame runs past its end');
    if (typeof source === 'string') {
      this.#fd ??= openSync(source, 'r');
      if (this.bytes.length < length) this.bytes = Buffer.allocUnsafe(length + (length >>> 3));
      readFully(this.#fd, this.bytes, length, this.#position);
    } else {
      this.bytes = source.subarray(this.#position, this.#position + length);
    }
    this.#position += length;
    return this.bytes.subarray(0, length);
  }
}
