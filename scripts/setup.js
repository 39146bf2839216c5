// Makes a clone ready to run: installs and builds, each only when it is missing or out of date.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * When a file, or the newest file in a folder, last changed; 0 if it is missing.
 * @param {string} path
 * @returns {number}
 */
function changedAt(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  const children = readdirSync(join(root, path)).map((name) => changedAt(join(path, name)));
  return Math.max(stats.mtimeMs, ...children);
}

/** @param {string} command */
function run(command) {
  console.error(`> ${command}`);
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing. If SQLite has to be compiled, this is silent for a few minutes.');
  run('npm ci --include=dev');
}

/** @type {string[]} */
const sources = JSON.parse(readFileSync(join(root, 'tsconfig.build.json'), 'utf8')).include;
const newest = Math.max(...[...sources, 'web'].map(changedAt));
if (changedAt('dist/.built') < newest) run('npm run --silent build');
