// A chunk, on disk and on its way there: a header, a table of checksums, then the data unchanged.
// docs/formats.md gives it to the byte.
import { crc32 } from 'node:zlib';
import { HyraxError, newerFormat } from './errors.ts';
import { KiB } from './limits.ts';
import type { ChunkId, ChunkRef } from './storage.ts';

const MAGIC = 'HXCK';
const FORMAT_VERSION = 1;
export const HEADER_BYTES = 32;
/** Each span of this many bytes has a checksum of its own. */
const SPAN_BYTES = 64 * KiB;

export function tableBytes(size: number): number {
  return Math.ceil(size / SPAN_BYTES) * 4;
}

export function dataOffset(size: number): number {
  return HEADER_BYTES + tableBytes(size);
}

export function encodeHeader({ id, size }: ChunkRef): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, 0, 'latin1');
  header.writeUInt32BE(FORMAT_VERSION, 4);
  header.write(id, 8, 'hex');
  header.writeUInt32BE(size, 24);
  header.writeUInt32BE(crc32(header.subarray(0, 28)), 28);
  return header;
}

/** The size of the chunk's data, if this is a valid header of that chunk. */
export function decodeHeader(header: Buffer, id: ChunkId): number {
  // The checksum is tried first, so that a flipped bit is not mistaken for a newer version.
  const isIntact =
    header.length === HEADER_BYTES && header.readUInt32BE(28) === crc32(header.subarray(0, 28));
  if (!isIntact || header.toString('latin1', 0, 4) !== MAGIC)
    throw corrupt(id, 'its header is damaged');
  const version = header.readUInt32BE(4);
  if (version > FORMAT_VERSION) throw newerFormat(`chunk ${id}`, version, FORMAT_VERSION);
  if (header.toString('hex', 8, 24) !== id) throw corrupt(id, 'it holds another chunk');
  return header.readUInt32BE(24);
}

export function corrupt(id: ChunkId, why: string): HyraxError {
  return new HyraxError('ECORRUPT', `the replica of chunk ${id} is corrupt: ${why}`);
}

/** Makes the table of checksums for data that arrives in pieces of any length. */
export class Checksummer {
  readonly table: Buffer;
  #seen = 0;
  #crc = 0;

  constructor(size: number) {
    this.table = Buffer.alloc(tableBytes(size));
  }

  add(piece: Uint8Array): void {
    for (let at = 0; at < piece.length; ) {
      const within = this.#seen % SPAN_BYTES;
      const part = piece.subarray(at, at + SPAN_BYTES - within);
      this.#crc = crc32(part, within === 0 ? 0 : this.#crc);
      this.table.writeUInt32BE(this.#crc, Math.floor(this.#seen / SPAN_BYTES) * 4);
      this.#seen += part.length;
      at += part.length;
    }
  }
}

/** The whole spans that cover a range of a chunk, and their checksums: what a read must fetch. */
export interface Spans {
  start: number;
  end: number;
  tableStart: number;
  tableEnd: number;
}

export function spansCovering(size: number, start: number, end: number): Spans {
  const first = start - (start % SPAN_BYTES);
  const last = Math.min(size, Math.ceil(end / SPAN_BYTES) * SPAN_BYTES);
  return { start: first, end: last, tableStart: tableBytes(first), tableEnd: tableBytes(last) };
}

/** A replica's answer to a read: whole spans, in pieces that end at span boundaries, unchecked. */
export interface RawRead {
  table: Buffer;
  pieces: AsyncIterable<Buffer>;
}

/** Yields bytes `start` to `end` of a chunk, each only after its span has been checked. */
export async function* verified(
  chunk: ChunkRef,
  start: number,
  end: number,
  { table, pieces }: RawRead,
): AsyncGenerator<Buffer> {
  const first = spansCovering(chunk.size, start, end).start;
  let position = first;
  for await (const piece of pieces) {
    let intactBytes = 0;
    while (intactBytes < piece.length) {
      const span = piece.subarray(intactBytes, intactBytes + SPAN_BYTES);
      if (crc32(span) !== table.readUInt32BE(tableBytes(position + intactBytes - first))) break;
      intactBytes += span.length;
    }
    // What comes before a damaged span is passed on, so another replica need only have the rest.
    const wanted = piece.subarray(
      Math.max(0, start - position),
      Math.min(intactBytes, end - position),
    );
    if (wanted.length > 0) yield wanted;
    position += intactBytes;
    if (intactBytes < piece.length) throw corrupt(chunk.id, `a checksum fails at byte ${position}`);
  }
  if (position < end) throw corrupt(chunk.id, 'it is cut short');
}
