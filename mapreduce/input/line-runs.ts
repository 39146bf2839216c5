// Cutting a stream of bytes into runs of whole lines, which can each be decoded alone.
import { constants } from 'node:buffer';
import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { KiB } from '../../protocol/limits.ts';
import type { LineBreaks } from './line-breaks.ts';

/** Even at two bytes a character, a run's text stays out of V8's space for large objects. */
const RUN_BYTES = 32 * KiB;

/** Whole lines with their breaks. Only a file's last line may lack one. */
export interface LineRun {
  bytes: Buffer;
  offset: number;
}

export interface ByteRange {
  path: string;
  /** From `offset` to the end of the file. No more of them are asked for than the lines need. */
  pieces: AsyncIterable<Buffer>;
  offset: number;
  /** The last offset at which a wanted line may start. */
  end: number;
  /** Whether the line under way at `offset` is somebody else's. */
  skipFirst: boolean;
}

export async function* lineRuns(range: ByteRange, breaks: LineBreaks): AsyncGenerator<LineRun> {
  const end = Number.isFinite(range.end) ? breaks.align(range.end) : range.end;
  const pending = new PendingLine(range.path);
  let position = range.offset;
  let skipping = range.skipFirst;
  for await (let bytes of settled(range.pieces, breaks)) {
    if (skipping) {
      const first = breaks.afterNext(bytes, 0);
      position += first ?? bytes.length;
      if (first === undefined ? position >= end : position > end) return;
      if (first === undefined) continue;
      bytes = bytes.subarray(first);
      skipping = false;
    }
    const stop = breaks.afterNext(bytes, Math.max(0, end - position));
    const cut = stop ?? breaks.afterLast(bytes) ?? 0;
    if (cut > 0) {
      pending.add(bytes.subarray(0, cut), position);
      yield pending.take();
    }
    if (stop !== undefined) return;
    pending.add(bytes.subarray(cut), position + cut);
    position += bytes.length;
  }
  if (!pending.isEmpty) yield pending.take();
}

/** The same bytes in short pieces, of which none ends inside a code unit or a CRLF. */
async function* settled(pieces: AsyncIterable<Buffer>, breaks: LineBreaks): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += RUN_BYTES) {
      const next = piece.subarray(at, at + RUN_BYTES);
      const bytes = held.length === 0 ? next : Buffer.concat([held, next]);
      const length = breaks.settledLength(bytes);
      held = bytes.subarray(length);
      if (length > 0) yield bytes.subarray(0, length);
    }
  }
  if (held.length > 0) yield held;
}

/** Bytes that wait for a line break. They are joined once, so a long line costs linear time. */
class PendingLine {
  readonly #path: string;
  #parts: Buffer[] = [];
  #offset = 0;

  constructor(path: string) {
    this.#path = path;
  }

  get isEmpty(): boolean {
    return this.#parts.length === 0;
  }

  add(bytes: Buffer, offset: number): void {
    if (bytes.length === 0) return;
    if (this.isEmpty) this.#offset = offset;
    if (offset + bytes.length - this.#offset > constants.MAX_STRING_LENGTH) {
      const limit = formatSize(constants.MAX_STRING_LENGTH);
      throw new HyraxError(
        'ELIMIT',
        `\`${this.#path}': the line at byte ${this.#offset} is longer than ${limit}, the most that a string can hold. Write the file with one record on each line`,
      );
    }
    this.#parts.push(bytes);
  }

  take(): LineRun {
    const parts = this.#parts;
    this.#parts = [];
    return { bytes: parts.length === 1 ? parts[0] : Buffer.concat(parts), offset: this.#offset };
  }
}
