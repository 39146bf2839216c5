// Cleans up after a benchmark that was interrupted. That takes a process of its own, because on
// Ctrl-C tsx may kill the benchmark outright, a few milliseconds into any handler.
import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { PACKAGE_ROOT } from '../../base/package.ts';
import type { Litter } from './litter.ts';

let janitor: ChildProcess | undefined;

/** Has it cleared away if this process ends before it has called the function that is returned. */
export function entrust(litter: Litter): () => void {
  janitor ??= startJanitor();
  const tell = (sign: '+' | '-'): void => {
    janitor?.stdin?.write(`${sign}${JSON.stringify(litter)}\n`);
  };
  tell('+');
  return () => tell('-');
}

function startJanitor(): ChildProcess {
  const main = fileURLToPath(new URL('janitor-main.ts', import.meta.url));
  const child = spawn(process.execPath, ['--import', 'tsx', main], {
    cwd: PACKAGE_ROOT,
    stdio: ['pipe', 'ignore', 'inherit'],
    detached: true,
  });
  child.unref();
  return child;
}
