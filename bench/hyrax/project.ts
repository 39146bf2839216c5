import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { PACKAGE_ROOT } from '../../base/package.ts';
import type { Command } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';

/**
 * Makes one of `programs/` into what a user would deploy: plain JavaScript in a folder of its own,
 * with the built package installed beside it. Without a home it finds no cluster.
 */
export async function compile(scope: Scope, program: string, home?: string): Promise<Command> {
  const folder = scope.folder();
  const outfile = join(folder, `${program}.mjs`);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(PACKAGE_ROOT, join(folder, 'node_modules/hyrax'));
  await build({
    entryPoints: [join(PACKAGE_ROOT, 'bench/hyrax/programs', `${program}.ts`)],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['hyrax'],
  });
  return {
    name: `Hyrax's ${program}`,
    argv: [process.execPath, outfile],
    env: { DFS_HOME: home ?? join(folder, 'home'), TMPDIR: folder },
    cwd: folder,
  };
}
