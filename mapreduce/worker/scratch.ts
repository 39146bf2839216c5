// Where a node keeps what its tasks need and make. None of it outlives the node's process.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { ApplicationId, AttemptId, BlobId, CacheKey } from '../../protocol/jobs.ts';

export const OUTPUT_NAME = /^(output|cache-\d+-\d+)$/;

/** The name of an attempt's own output, or of a partition that it cached. */
export function outputName(cache?: CacheKey): string {
  return cache === undefined ? 'output' : `cache-${cache}`;
}

export class Scratch {
  readonly dir: string;

  constructor(scratchDir: string, application: ApplicationId) {
    this.dir = join(scratchDir, application);
  }

  blob(id: BlobId): string {
    return join(this.dir, 'blobs', id);
  }

  /** Where the application's npm packages are installed. */
  get packages(): string {
    return join(this.dir, 'packages');
  }

  attempt(id: AttemptId): string {
    return join(this.dir, String(id));
  }

  attempts(): AttemptId[] {
    return (existsSync(this.dir) ? readdirSync(this.dir) : []).map(Number).filter(Number.isInteger);
  }

  output(id: AttemptId, name: string): string {
    return join(this.attempt(id), name);
  }
}
