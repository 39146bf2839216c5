// Opening a segment: fetching its bytes, unzipping them and settling their encoding.
import { KiB, MiB } from '../../protocol/limits.ts';
import {
  BOM_BYTES,
  bomLength,
  encodingOf,
  refuseBinary,
  refuseUnmarkedWide,
  SAMPLE_BYTES,
} from './detection.ts';
import { ENCODING_OPTION, type Encoding, RAW_BYTES, UTF_8 } from './encodings.ts';
import { gunzip, isGzipName } from './gzip.ts';
import type { ByteRange } from './line-runs.ts';
import type { InputFile, Segment } from './splits.ts';

/** What lies past a segment is usually on another node, and one line of it is usually enough. */
const FIRST_OVERRUN_BYTES = 4 * KiB;
const MAX_OVERRUN_BYTES = 4 * MiB;

export interface TextOptions {
  /** Strict when given. By default: what a byte-order mark says, else UTF-8 or Windows-1252. */
  encoding?: string;
  /** Nothing is decoded: each byte becomes the character of that number. */
  raw?: boolean;
  /** A batch may also end after this, so that a line need not fit in memory. Only its `text` is then of use. */
  alsoCutAfter?: ',';
  /** What ends a record, where that is not a line break. */
  delimiter?: string;
  /** Lazy: nothing more is fetched once the iteration stops. */
  read(file: InputFile, start: number, end: number): AsyncIterable<Buffer>;
  /** Warnings of one kind have one key, so that a job can show each kind once. */
  warn(key: string, message: string): void;
}

export interface TextSource extends ByteRange {
  encoding: Encoding;
}

type Bounds = Pick<Segment, 'start' | 'end'>;

/** The caller must iterate over the source's pieces, or a read may stay open. */
export function openText(
  file: InputFile,
  bounds: Bounds,
  options: TextOptions,
): Promise<TextSource> {
  return bounds.start === 0
    ? openAtStart(file, bounds.end, options)
    : openInside(file, bounds, options);
}

/** The head comes from the same read as the lines, so that a small file costs one request. */
async function openAtStart(
  file: InputFile,
  end: number,
  options: TextOptions,
): Promise<TextSource> {
  const { path } = file;
  const isZipped = isGzipName(path) && file.size > 0;
  const rest = isZipped
    ? gunzip(path, (offset) => options.read(file, offset, file.size))
    : readOnwards(file, { start: 0, end }, options);
  try {
    const head = await takeAtLeast(rest, SAMPLE_BYTES);
    const encoding = await examine(path, head.subarray(0, SAMPLE_BYTES), options);
    const offset = bomLength(head, encoding);
    const pieces = prepend(head.subarray(offset), rest);
    return { path, encoding, pieces, offset, end: isZipped ? Infinity : end, skipFirst: false };
  } catch (error) {
    await rest.return(undefined);
    throw error;
  }
}

async function openInside(
  file: InputFile,
  bounds: Bounds,
  options: TextOptions,
): Promise<TextSource> {
  const { path, size } = file;
  const parts: Buffer[] = [];
  for await (const part of options.read(file, 0, Math.min(BOM_BYTES, size))) parts.push(part);
  const head = Buffer.concat(parts);
  refuseBinary(path, head);
  const encoding = options.raw ? RAW_BYTES : await encodingOf(path, head, options.encoding);
  const offset = encoding.breaks.align(bounds.start);
  const pieces = readOnwards(file, { start: offset, end: bounds.end }, options);
  return { path, encoding, pieces, offset, end: bounds.end, skipFirst: true };
}

async function examine(path: string, sample: Buffer, options: TextOptions): Promise<Encoding> {
  refuseBinary(path, sample);
  const encoding = await encodingOf(path, sample, options.encoding);
  if (options.raw) {
    if (encoding !== UTF_8) {
      options.warn(
        'wide-bytes',
        `\`${path}': is ${encoding.name}, and as on Hadoop its bytes are cut into lines undecoded. Convert it to UTF-8 first`,
      );
    }
    return RAW_BYTES;
  }
  const hasStrayNul = sample.includes(0) && !options.delimiter?.includes('\0');
  if (options.encoding === undefined && encoding === UTF_8 && hasStrayNul) {
    refuseUnmarkedWide(path, sample);
    options.warn(
      'nul-bytes',
      `\`${path}': has a NUL at byte ${sample.indexOf(0)}, so it may not be UTF-8 text. If it is text, name its encoding with ${ENCODING_OPTION}`,
    );
  }
  return encoding;
}

/** The bytes within bounds in one read, and then the rest of the file in growing steps. */
async function* readOnwards(
  file: InputFile,
  { start, end }: Bounds,
  options: TextOptions,
): AsyncGenerator<Buffer> {
  if (start < end) yield* options.read(file, start, end);
  for (let at = end, step = FIRST_OVERRUN_BYTES; at < file.size; ) {
    yield* options.read(file, at, Math.min(at + step, file.size));
    at += step;
    step = Math.min(step * 4, MAX_OVERRUN_BYTES);
  }
}

/** Fewer bytes only if the stream ends. It is left open. */
async function takeAtLeast(pieces: AsyncIterator<Buffer>, length: number): Promise<Buffer> {
  const taken: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const next = await pieces.next();
    if (next.done) break;
    taken.push(next.value);
    size += next.value.length;
  }
  return Buffer.concat(taken);
}

async function* prepend(head: Buffer, rest: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield head;
    yield* rest;
  } finally {
    await rest.return(undefined);
  }
}
