// The Python that runs real Spark for the benchmark and the interop tests. The product needs none.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent } from '../../base/disk/durable-file.ts';
import { PACKAGE_ROOT } from '../../base/package.ts';

export const CACHE_DIR = join(PACKAGE_ROOT, '.cache');

/** Installs the pinned packages into an environment of their own, once. Returns its `bin` folder. */
export function pythonBin(): string {
  const requirements = join(PACKAGE_ROOT, 'bench/peers/requirements.txt');
  const wanted = readFileSync(requirements, 'utf8');
  const home = join(CACHE_DIR, 'python');
  const mark = join(home, 'installed.txt');
  if (readIfPresent(mark) !== wanted) {
    console.error('Installing the Python packages of bench/peers/requirements.txt');
    execFileSync('python3', ['-m', 'venv', home], { stdio: ['ignore', 2, 2] });
    execFileSync(join(home, 'bin/pip'), ['install', '--quiet', '-r', requirements], {
      stdio: ['ignore', 2, 2],
    });
    writeFileSync(mark, wanted);
  }
  return join(home, 'bin');
}
