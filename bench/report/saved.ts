import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import { BENCH_CACHE } from '../harness/cache.ts';
import type { Result } from '../harness/row.ts';

export interface RowReport {
  results: Result[];
  environment: string[];
}

/** Where a row's latest report at that scale is kept, so that a table can be built up in parts. */
export function savedReport(row: string, scale: number): VersionedFile<RowReport> {
  const folder = join(BENCH_CACHE, 'results', `scale-${scale}`);
  mkdirSync(folder, { recursive: true });
  return new VersionedFile(join(folder, `${row}.json`), 1);
}
