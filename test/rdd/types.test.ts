import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { tutorialBlocks } from '../examples/pages.ts';
import { publicCalls } from '../support/declarations.ts';

/** What the examples in doc comments may use without making it. */
const EXAMPLE_NAMES = `
import type { Context, DataFrame, RDD } from 'hyrax';
declare global {
  const sc: Context;
  const lines: RDD<string>, words: RDD<string>, urls: RDD<string>, numbers: RDD<number>;
  const pairs: RDD<[string, number]>, cities: RDD<[string, string]>;
  const people: DataFrame, orders: DataFrame;
}`;

test('every public call has an example', () => {
  const calls = publicCalls();
  const documented = new Set(calls.filter(({ example }) => example).map(({ name }) => name));
  expect(calls.filter(({ name }) => !documented.has(name))).toEqual([]);
  expect([...documented]).toEqual(
    expect.arrayContaining(['RDD.map', 'RDD.toDF', 'DataFrame.rdd', 'FileSystem.rm', 'connect']),
  );
});

test("a user's project with only Node's types, and every example in a doc comment, compiles against the built declarations", () => {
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
  // For the example that asks its user to install it.
  symlinkSync(ours('node_modules/sharp'), theirs('node_modules/sharp'));
  cpSync(ours('test/rdd/fixtures/typed.ts'), theirs('typed.ts'));
  cpSync(ours('examples'), theirs('examples'), { recursive: true });
  writeFileSync(theirs('pages.ts'), tutorialBlocks('ts'));
  writeFileSync(theirs('names.ts'), EXAMPLE_NAMES);
  for (const [index, { name, example }] of publicCalls().entries()) {
    const program = `import { connect, defineJob } from 'hyrax';\n${example ?? ''}`;
    writeFileSync(theirs(`${name.replace(/\W/g, '-')}-${index}.ts`), program);
  }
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
