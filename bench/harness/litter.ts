import { rmSync } from 'node:fs';
import { ifAlive, ProcessTree } from './process-tree.ts';

/** A process with its descendants, or a file or folder. */
export type Litter = { pid: number } | { path: string };

export function clear(litter: Litter): void {
  if ('path' in litter) {
    rmSync(litter.path, { recursive: true, force: true, maxRetries: 5 });
    return;
  }
  for (const pid of new ProcessTree().under([litter.pid])) {
    ifAlive(() => process.kill(pid, 'SIGKILL'));
  }
}
