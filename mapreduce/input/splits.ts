// Deciding which bytes each task reads. Cuts fall anywhere: finding lines is the reader's job.
import type { RemoteEndpoint } from '../../client/hdfs/remote-address.ts';
import type { RemoteFile } from '../../client/hdfs/remote-hdfs.ts';
import { KiB, MiB } from '../../protocol/limits.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import { evenRanges, rangeAt } from '../plan/ranges.ts';
import { isGzipName } from './gzip.ts';

/** About as many bytes as a task gets through in the time that it takes to open a file. */
const OPEN_COST_BYTES = 32 * KiB;
/** Less work than this does not repay the start of another task. */
const MIN_SHARE_BYTES = 8 * MiB;
/** Bounds the work that is lost with a task of packed files. */
const MAX_PACK_BYTES = 64 * MiB;

export interface InputFile {
  path: string;
  size: number;
  /** Of unequal sizes, if the file was appended to. */
  chunks: ChunkRef[];
  /** The size that its writer asked for. Without it, no chunks share a split. */
  chunkSize?: number;
  /** Where it starts in its one chunk, if it shares that with other small files. */
  offset?: number;
  /** Set if it is on another cluster. It then has no chunks. */
  remote?: { endpoint: RemoteEndpoint; version: RemoteFile; blockSize: number };
}

export interface Segment {
  /** An index into the job's input files. */
  file: number;
  start: number;
  end: number;
}

/** One task's input. */
export type Split = Segment[];

export interface SplitOptions {
  minPartitions?: number;
  /** How many tasks the cluster can run at once. */
  slots: number;
  wholeFiles?: boolean;
  /** An empty file gets a segment too. */
  keepsEmpty?: boolean;
}

/** Splits that cover every byte once, in the order of the files. */
export function planSplits(files: InputFile[], options: SplitOptions): Split[] {
  const { minPartitions = 0, slots, wholeFiles = false, keepsEmpty = false } = options;
  const mayCut = (file: number): boolean => !wholeFiles && !isGzipName(files[file].path);
  const segments = files.flatMap(
    ({ size, chunks, chunkSize = 0, offset, remote }, file): Segment[] => {
      if (size === 0) return keepsEmpty ? [{ file, start: 0, end: 0 }] : [];
      if (!mayCut(file) || offset !== undefined) return [{ file, start: 0, end: size }];
      if (remote) {
        const blocks = Math.ceil(size / Math.max(remote.blockSize, MIN_SHARE_BYTES));
        return cut({ file, start: 0, end: size }, blocks);
      }
      return chunkSegments(file, chunks, Math.min(chunkSize, MIN_SHARE_BYTES));
    },
  );

  const share = Math.max(costOf(segments) / Math.max(slots, 1), MIN_SHARE_BYTES);
  const pieces = segments.flatMap((segment) => {
    if (!mayCut(segment.file)) return [segment];
    const size = sizeOf(segment);
    return cut(segment, Math.min(Math.round(size / share), Math.floor(size / MIN_SHARE_BYTES)));
  });
  const splits = pack(pieces, share, (piece) => sizeOf(piece) === files[piece.file].size);
  return divideUntil(minPartitions, splits, mayCut);
}

/** The chunks that hold a split's bytes, in order. */
export function chunksOf(files: InputFile[], split: Split): ChunkRef[] {
  const all = split.flatMap(({ file, start, end }) => {
    const { chunks } = files[file];
    const bounds = boundsOf(chunks);
    return chunks.slice(rangeAt(bounds, start), rangeAt(bounds, end - 1) + 1);
  });
  return [...new Set(all)];
}

/** One for each chunk, but the small chunks that appends leave share one, of up to `most` bytes. */
function chunkSegments(file: number, chunks: ChunkRef[], most: number): Segment[] {
  const segments: Segment[] = [];
  for (const { size } of chunks) {
    const last = segments.at(-1);
    const start = last?.end ?? 0;
    if (last && sizeOf(last) + size <= most) last.end += size;
    else segments.push({ file, start, end: start + size });
  }
  return segments;
}

/** Joins neighbouring whole files. Any other segment stays alone, to run where its chunk is. */
function pack(segments: Segment[], share: number, isWhole: (segment: Segment) => boolean): Split[] {
  const splits: Split[] = [];
  let open: { split: Split; cost: number } | undefined;
  for (const segment of segments) {
    const cost = costOf([segment]);
    if (open && isWhole(segment) && open.cost < share && open.cost + cost <= MAX_PACK_BYTES) {
      open.split.push(segment);
      open.cost += cost;
    } else {
      const split = [segment];
      splits.push(split);
      open = isWhole(segment) ? { split, cost } : undefined;
    }
  }
  return splits;
}

/** Shares out the missing cuts by size. What one split cannot take goes round again. */
function divideUntil(wanted: number, initial: Split[], mayCut: (file: number) => boolean): Split[] {
  const isDivisible = (split: Split): boolean =>
    split.length > 1 || (mayCut(split[0].file) && sizeOf(split[0]) > 1);
  let splits = initial;
  while (splits.length < wanted && splits.some(isDivisible)) {
    const missing = Math.ceil(wanted) - splits.length;
    const total = costOf(splits.filter(isDivisible).flat());
    let passed = 0;
    const cutsSoFar = (): number => Math.round(missing * (passed / total));
    splits = splits.flatMap((split) => {
      if (!isDivisible(split)) return [split];
      const before = cutsSoFar();
      passed += costOf(split);
      return divide(split, 1 + cutsSoFar() - before);
    });
  }
  return splits;
}

function divide(split: Split, parts: number): Split[] {
  if (split.length === 1) return cut(split[0], parts).map((piece) => [piece]);
  return shares(split.length, parts).map(([from, to]) => split.slice(from, to));
}

function cut(segment: Segment, parts: number): Segment[] {
  const { file, start } = segment;
  return shares(sizeOf(segment), parts).map(([from, to]) => ({
    file,
    start: start + from,
    end: start + to,
  }));
}

/** At least one range, and none that is empty. */
function shares(length: number, parts: number): [number, number][] {
  return evenRanges(length, Math.max(1, Math.min(parts, length)));
}

function sizeOf({ start, end }: Segment): number {
  return end - start;
}

function costOf(segments: Segment[]): number {
  return segments.reduce((cost, segment) => cost + OPEN_COST_BYTES + sizeOf(segment), 0);
}

/** Every split of a file asks for its bounds, and a file may have as many splits as chunks. */
const knownBounds = new WeakMap<ChunkRef[], number[]>();

/** Where each chunk starts, and then where the last one ends. */
function boundsOf(chunks: ChunkRef[]): number[] {
  let bounds = knownBounds.get(chunks);
  if (!bounds) {
    bounds = [0];
    for (const { size } of chunks) bounds.push(bounds[bounds.length - 1] + size);
    knownBounds.set(chunks, bounds);
  }
  return bounds;
}
