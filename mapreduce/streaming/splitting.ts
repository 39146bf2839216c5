// Hadoop's splits. A mapper is told its one file, and a job with no reducers has a part for each split.
import { MiB } from '../../protocol/limits.ts';
import { isGzipName } from '../input/gzip.ts';
import type { InputFile, Segment } from '../input/splits.ts';

export interface SplitSettings {
  maps: number;
  leastBytes: number;
}

/** A file's last split may be this much longer than the rest. */
const SLACK = 1.1;
const SMALL_FILE_BYTES = MiB;
const MOST_FILES_IN_A_TASK = 32;

/** Longest first, which is how Hadoop numbers its maps. */
export function hadoopSplits(files: InputFile[], { maps, leastBytes }: SplitSettings): Segment[] {
  const goal = Math.floor(files.reduce((sum, { size }) => sum + size, 0) / Math.max(1, maps));
  const splits = files.flatMap((input, file) => {
    const { path, size } = input;
    const step = isGzipName(path) ? size : Math.max(1, leastBytes, Math.min(goal, blockOf(input)));
    const segments: Segment[] = [];
    let start = 0;
    for (; (size - start) / step > SLACK; start += step)
      segments.push({ file, start, end: start + step });
    return [...segments, { file, start, end: size }];
  });
  return splits.sort((a, b) => b.end - b.start - (a.end - a.start));
}

function blockOf({ chunks, chunkSize, remote, size }: InputFile): number {
  if (remote) return remote.blockSize || size;
  return chunkSize ?? chunks.reduce((most, chunk) => Math.max(most, chunk.size), 0);
}

/** Which splits each task runs the mapper for, so that many small files do not make as many shuffle files. */
export function packed(splits: Segment[], files: InputFile[], slots: number): number[][] {
  const most = Math.min(MOST_FILES_IN_A_TASK, Math.ceil(splits.length / (4 * slots)));
  const groups: number[][] = [];
  let room = 0;
  for (const [index, { file, start, end }] of splits.entries()) {
    const isSmall = end - start === files[file].size && end < SMALL_FILE_BYTES;
    if (!isSmall || room === 0) {
      groups.push([]);
      room = isSmall ? most : 1;
    }
    groups[groups.length - 1].push(index);
    room--;
  }
  return groups;
}
