import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CACHE_DIR } from '../peers/python.ts';
import { Scope } from './scope.ts';

export const BENCH_CACHE = join(CACHE_DIR, 'bench');

/** The path of a file or folder that is made once, and is either whole or absent. */
export async function cached(
  name: string,
  make: (draft: string, scope: Scope) => Promise<unknown>,
): Promise<string> {
  const path = join(BENCH_CACHE, name);
  if (existsSync(path)) return path;
  console.error(`  Making ${name}`);
  mkdirSync(dirname(path), { recursive: true });
  await Scope.during(async (scope) => {
    const draft = scope.own(`${path}.${process.pid}.draft`);
    await make(draft, scope);
    renameSync(draft, path);
  });
  return path;
}
