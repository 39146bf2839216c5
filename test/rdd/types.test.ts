import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT } from '../../protocol/package.ts';
import { tutorialBlocks } from '../examples/pages.ts';

test("a user's project with only Node's types compiles against the built declarations", () => {
  const project = mkdtempSync(join(tmpdir(), 'hyrax-types-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  const ours = (path: string) => join(PACKAGE_ROOT, path);
  const theirs = (path: string) => join(project, path);

  // A copy, since from a link the compiler would find all our development dependencies.
  cpSync(ours('dist'), theirs('node_modules/hyrax/dist'), {
    recursive: true,
    filter: (path) => !/\.(js|map)$/.test(path),
  });
  cpSync(ours('package.json'), theirs('node_modules/hyrax/package.json'));
  mkdirSync(theirs('node_modules/@types'));
  symlinkSync(ours('node_modules/@types/node'), theirs('node_modules/@types/node'));
  cpSync(ours('test/rdd/fixtures/typed.ts'), theirs('typed.ts'));
  cpSync(ours('examples'), theirs('examples'), { recursive: true });
  writeFileSync(theirs('pages.ts'), tutorialBlocks('ts'));
  writeFileSync(theirs('package.json'), '{ "type": "module" }');
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    noEmit: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2022'],
    types: ['node'],
  };
  writeFileSync(theirs('tsconfig.json'), JSON.stringify({ compilerOptions }));

  const tsc = spawnSync(ours('node_modules/.bin/tsc'), { cwd: project, encoding: 'utf8' });
  expect(tsc.stdout + tsc.stderr).toBe('');
  expect(tsc.status).toBe(0);
});
