import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Project } from './project.ts';
import { type Outcome, Remote } from './remote.ts';

const project = new Project();
const remote = new Remote();
const TSX = ['--import', createRequire(import.meta.url).resolve('tsx')];

async function outcomesOf(...nodeArguments: string[]): Promise<(Outcome & { site: string })[]> {
  const submitted = await project.run(...nodeArguments);
  const outcomes = [];
  for (const { site, packed } of submitted) {
    const outcome =
      typeof packed === 'string' ? { error: packed } : await remote.deliver(packed, submitted);
    outcomes.push({ site, ...outcome });
  }
  return outcomes;
}

const IMPORTS = `import shout from 'shout'; import * as geo from '@geo/vec'; import { Vec } from '@geo/vec';
import { extname } from 'node:path'; import * as os from 'node:os'; import { scale, calls } from './local.EXT';`;

const REQUIRES = `const shout = require('shout'), geo = require('@geo/vec'), { Vec } = require('@geo/vec');
const { extname } = require('path'), os = require('os'), { scale, calls } = require('./local.EXT');`;

const LOCAL =
  'let count = 0; function scale(n) { count++; return n * 10; } const calls = () => count;';

const PROGRAM = `
function parse(text) {
  throw new Error(text);
}
class Point { constructor(x) { this.x = x; } static of(x) { return new Point(x); } get far() { return scale(this.x); } }
const origin = new Vec(3, 4), twice = shout.repeater(2), stop = new Set(['a']), modules = [os];
let total = 0;
import('hyrax').then(async ({ submit, wrap }) => {
  await submit(shout, 'direct');
  await submit(() => [shout('a'), shout.line('b'), twice('c'), extname('d.e'), modules[0].EOL, stop.has('a')]);
  await submit(() => [origin.norm(), origin instanceof Vec, geo.vec(1, 1) instanceof Vec, Point.of(2).far, calls()]);
  await submit(wrap((text) => parse(text)), 'bad');
  await submit(wrap((n) => { total += n; }));
  await submit(() => classes.idOf(Object.getPrototypeOf(geo.vec(0, 0))) >= 0);
});`;

describe.each([
  ['node, as an ES module', 'mjs', IMPORTS, 'export { scale, calls };', []],
  ['node, as CommonJS', 'cjs', REQUIRES, 'module.exports = { scale, calls };', []],
  ['tsx, as an ES module', 'mts', IMPORTS, 'export { scale, calls };', TSX],
  ['tsx, as CommonJS', 'cts', IMPORTS, 'export { scale, calls };', TSX],
])('under %s', (_, extension, header, exports, flags) => {
  test('packages, modules, classes, stacks and refusals all work', async () => {
    const main = `main.${extension}`;
    const file = join(project.folder, main);
    project.write({
      [main]: header.replace('EXT', extension) + PROGRAM,
      [`local.${extension}`]: LOCAL + exports,
    });
    expect(await outcomesOf(...flags, main)).toMatchObject([
      { site: `${main}:10`, value: 'DIRECT!' },
      { value: ['A!', 'b\n', 'cc', '.e', '\n', true] },
      { value: [5, true, true, 20, 1] },
      { frames: [`at parse (${file}:4:9)`, expect.stringContaining(`${file}:13:31`)] },
      { error: expect.stringMatching(/:14 .*assigns to `total`.*accumulator/) },
      { value: true },
    ]);
  });
});

test('CommonJS keeps its sloppy mode, its require() and its module', async () => {
  project.write({
    'rates.json': '{ "eur": 2 }',
    'sloppy.cjs': `
      const rates = require('./rates.json');
      function sloppy() { return this === globalThis; }
      const strict = (() => { 'use strict'; return function () { return this; }; })();
      function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
      const plain = fib, seen = [];
      fib = (n) => { seen.push(n); return plain(n); };
      exports.unit = 'kg';
      import('hyrax').then(async ({ submit }) => {
        await submit(() => [sloppy(), strict(), fib(2), seen, rates.eur, module.exports.unit]);
        await submit(() => [require('shout')('a'), require('./rates.json').eur, require('os').EOL]);
        await submit(() => require('absent'));
      });`,
  });
  expect(await outcomesOf('sloppy.cjs')).toMatchObject([
    { value: [true, undefined, 1, [2, 1, 0], 2, 'kg'] },
    { value: ['A!', 2, '\n'] },
    { error: expect.stringContaining("needs 'absent', which cannot be found") },
  ]);
});

test("an ES module's JSON imports, import() and import.meta work", async () => {
  project.write({
    'rates.json': '{ "eur": 2 }',
    'dynamic.mjs': `
      import { submit } from 'hyrax';
      import rates from './rates.json' with { type: 'json' };
      await submit(async () => [rates.eur, (await import('@geo/vec')).vec(3, 4).norm(), import.meta.dirname]);`,
  });
  expect(await outcomesOf('--no-warnings', 'dynamic.mjs')).toMatchObject([
    { value: [2, 5, project.folder] },
  ]);
});

test.each([true, false])('the REPL works, with useGlobal %s', async (useGlobal) => {
  const lines = [
    "const { submit } = await import('hyrax')",
    "const { vec } = await import('@geo/vec'), shout = require('shout')",
    "const stop = new Set(['a']), when = { at: new Date(5), error: new TypeError('x') }",
    'var factor = 2; let total = 0',
    'function double(n) { return n * factor }',
    'class Box { constructor(n) { this.n = n } get big() { return double(this.n) } }',
    'const box = await Promise.resolve(new Box(4))',
    "await submit(() => [vec(3, 4).norm(), shout('a'), stop.has('a'), +when.at, when.error instanceof TypeError])",
    "await submit(() => [box.big, box instanceof Box, path.extname('a.b'), stop instanceof Set])",
    'await submit(Math.max, 1, 2)',
    'await submit(() => total++)',
    'await submit(() => double(1n))',
  ];
  project.write({
    'repl.mjs': `
      import { start } from 'node:repl';
      import { PassThrough } from 'node:stream';
      const [input, output] = [new PassThrough(), new PassThrough()];
      const lines = ${JSON.stringify(lines)};
      output.on('data', (text) => {
        if (String(text).includes('Uncaught')) console.error(String(text));
        if (!String(text).endsWith('ready> ')) return;
        setImmediate(() => (lines.length > 0 ? input.write(lines.shift() + '\\n') : input.end()));
      });
      start({ input, output, prompt: 'ready> ', useGlobal: ${useGlobal} });`,
  });
  expect(await outcomesOf('--no-warnings', 'repl.mjs')).toMatchObject([
    { value: [5, 'A!', true, 5, true] },
    { value: [8, true, '.b', true] },
    { value: 2 },
    { error: expect.stringContaining('assigns to `total`') },
    { frames: [expect.stringMatching(/^at double \(REPL\d+:1:31\)$/), expect.any(String)] },
  ]);
});

test('a program that is installed as a package ships its functions by value', async () => {
  project.write({
    'node_modules/tool/main.mjs': `
      import { submit } from 'hyrax';
      export const triple = (n) => n * 3;
      await submit(triple, 2);`,
  });
  expect(await outcomesOf('node_modules/tool/main.mjs')).toEqual([
    { site: 'main.mjs:4', value: 6 },
  ]);
});
