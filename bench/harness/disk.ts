// What the local disk does with no cluster in the way: the floors of the storage rows.
import { execFileSync } from 'node:child_process';
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { IO_BYTES } from '../../protocol/limits.ts';
import { median } from '../report/figures.ts';
import type { Settings } from './row.ts';
import { Scope } from './scope.ts';

/** Times some work in each of as many empty folders as there are runs. */
export async function medianSeconds(
  { runs }: Settings,
  work: (folder: string) => Promise<unknown>,
): Promise<number> {
  const seconds: number[] = [];
  while (seconds.length < runs) {
    await Scope.during(async (scope) => {
      const folder = scope.folder();
      execFileSync('sync');
      const startMs = performance.now();
      await work(folder);
      seconds.push((performance.now() - startMs) / 1000);
    });
  }
  return median(seconds);
}

/** Reads and writes every byte, since `copyFile` may only share the blocks. */
export function syncedCopy(file: string, folder: string): Promise<void> {
  return pipeline(
    createReadStream(file, { highWaterMark: IO_BYTES }),
    createWriteStream(join(folder, 'copy'), { highWaterMark: IO_BYTES, flush: true }),
  );
}
