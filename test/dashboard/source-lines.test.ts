import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { callbackLabel, quotesOf, siteOf } from '../../mapreduce/closures/source/source-lines.ts';
import { QUOTED } from '../../protocol/jobs.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));

let files = 0;
function fileWith(text: string, name = `${++files}.ts`) {
  const path = join(dir, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

const mapAt = (file: string, line: number) => `map at ${siteOf(file, line)}`;
const codeOf = (label: string) => quotesOf([label])[0]?.[1];

test.each([
  ['const a = b.flatMap(f).map((x) => g(x)).count();', 'map((x) => g(x))'],
  [String.raw`b.map((x) => x + ')\')').count()`, String.raw`map((x) => x + ')\')')`],
  ['b.map<Pair>(f).map(g).count()', 'map<Pair>(f).map(g)'],
  ['  .map((x) => {', 'map((x) => { …'],
  ['// edited since', undefined],
])('the line %s is quoted as %s', (line, code) => {
  expect(codeOf(mapAt(fileWith(`\ufeff// one\r\n// two\r${line}\r\n`), 3))).toBe(code);
});

test('a file is read once, and one that is gone, or has a namesake, is not quoted', () => {
  const file = fileWith('a.map(f)\na.map(g)');
  expect(codeOf(mapAt(file, 1))).toBe('map(f)');
  rmSync(file);
  expect(codeOf(mapAt(file, 2))).toBe('map(g)');
  expect(codeOf(mapAt(join(dir, 'gone.ts'), 1))).toBeUndefined();
  const labels = ['a', 'b'].map((name) => mapAt(fileWith(`x.map(${name})`, `${name}/index.ts`), 1));
  expect(quotesOf(labels)).toEqual([]);
});

test('quotes keep within what the master accepts', () => {
  const file = fileWith(`a.map(${'x'.repeat(500)})\n`.repeat(300));
  const quotes = quotesOf(Array.from({ length: 300 }, (_, index) => mapAt(file, index + 1)));
  expect([quotes.length, quotes[0][1].length]).toEqual([QUOTED.calls, QUOTED.codeCharacters]);
  expect(
    codeOf(mapAt(fileWith('a.map(f)', 'n'.repeat(QUOTED.labelCharacters)), 1)),
  ).toBeUndefined();
});

test("a job's callbacks are quoted where its file defines them", () => {
  const file = fileWith(
    'export default {\n  map(line, emit) {\n    a.map(f);\n  },\n  reduce: (k) => k,\n};',
    'job.ts',
  );
  expect(quotesOf(['map', 'combine', 'reduce'].map((name) => callbackLabel(file, name)))).toEqual([
    ['map at job.ts:2', 'map(line, emit) { …'],
    ['reduce at job.ts:5', 'reduce: (k) => k,'],
  ]);
});
