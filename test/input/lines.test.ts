import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readLines, readWholeText } from '../../mapreduce/input/lines.ts';
import { KiB, MiB } from '../../protocol/limits.ts';
import { StoredFile } from './stored-file.ts';

const DATA = process.env.HYRAX_TEST_DATA;

// The last four hold the bytes of a line break inside a UTF-16 or UTF-32 code unit.
const ATOMS = [
  'a',
  'word ',
  '\n',
  '\r',
  '\r\n',
  'é',
  '😀',
  '\ufeff',
  '\u2028',
  '上',
  '不',
  'ਊ',
  'ഊ',
];
const texts = fc
  .array(fc.constantFrom(...ATOMS), { maxLength: 40, size: 'max' })
  .map((atoms) => atoms.join(''))
  .filter((text) => !text.startsWith('\ufeff'));

/** Each line with its break. */
function modelLines(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
}

const withoutBreak = (line: string): string => line.replace(/[\r\n]+$/, '');

test.each([
  { written: 'utf-8', bom: false },
  { written: 'utf-8', bom: true },
  { written: 'utf-16le', bom: true },
  { written: 'utf-16be', bom: true },
  { written: 'utf-32le', bom: true },
  { written: 'utf-32be', bom: true },
  { written: 'utf-16be', bom: true, encoding: 'UTF-16' },
  { written: 'utf-16le', bom: false, encoding: 'utf16le' },
  { written: 'utf-32be', bom: false, encoding: 'utf-32be' },
  { written: 'gb18030', bom: false, encoding: 'gb18030' },
])(
  'lines and offsets do not depend on chunks or splits: %o',
  async ({ written, bom, encoding }) => {
    const encode = (text: string): Buffer => iconv.encode(text, written);
    const mark = bom ? '\ufeff' : '';
    const layouts = fc.tuple(fc.integer({ min: 1, max: 60 }), fc.nat(30));
    await fc.assert(
      fc.asyncProperty(texts, layouts, async (text, [chunkSize, minPartitions]) => {
        const stored = new StoredFile(encode(mark + text), { chunkSize, encoding });
        const segments = stored.segments(minPartitions);
        const lines = modelLines(text);
        const offsets = lines.map(
          (_, index) => encode(mark + lines.slice(0, index).join('')).length,
        );

        expect(await stored.lines(segments)).toEqual(lines.map(withoutBreak));
        expect(await stored.offsets(segments)).toEqual(offsets);
        expect(await stored.text()).toBe(text);
        expect(stored.warnings).toEqual([]);
        expect(stored.openReads).toBe(0);
      }),
      { seed: 1, numRuns: 200 },
    );
  },
);

test('lines longer than a batch, a read and a chunk are whole', async () => {
  const line = fc.tuple(
    fc.constantFrom('x', 'é😀'),
    fc.nat(40 * KiB),
    fc.constantFrom('\n', '\r\n', '\r'),
  );
  const chunkSizes = fc.integer({ min: KiB, max: 300 * KiB });
  await fc.assert(
    fc.asyncProperty(fc.array(line), chunkSizes, async (lines, chunkSize) => {
      const text = lines.map(([atom, count, end]) => atom.repeat(count) + end).join('');
      const stored = new StoredFile(text, { chunkSize });
      expect(await stored.lines()).toEqual(modelLines(text).map(withoutBreak));
    }),
    { seed: 2, numRuns: 40 },
  );
  const huge = 'é'.repeat(2 * MiB);
  expect(await new StoredFile(`${huge}\nz`, { chunkSize: MiB }).lines()).toEqual([huge, 'z']);
});

test('a large read is handed over in small batches, also where they cut a CRLF', async () => {
  const stored = new StoredFile('a\r\n'.repeat(100_000));
  const sizes: number[] = [];
  for await (const { lines } of readLines(stored.file, stored.segments()[0], stored)) {
    expect(new Set(lines)).toEqual(new Set(['a']));
    sizes.push(lines.length);
  }
  expect(sizes.reduce((a, b) => a + b)).toBe(100_000);
  expect(Math.max(...sizes)).toBeLessThan(25_000);
});

test('a segment inside one long line reads only itself and the place of a BOM', async () => {
  const stored = new StoredFile('x'.repeat(MiB));
  expect(await stored.lines([{ file: 0, start: 1000, end: 2000 }])).toEqual([]);
  expect(stored.reads).toEqual([
    { start: 0, end: 4 },
    { start: 1000, end: 2000 },
  ]);
});

test('finishing the last line fetches little of the next chunk', async () => {
  const stored = new StoredFile('a short line\n'.repeat(50_000), { chunkSize: 256 * KiB });
  await stored.lines(stored.segments().slice(0, 1));
  expect(stored.reads).toEqual([
    { start: 0, end: 256 * KiB },
    { start: 256 * KiB, end: 260 * KiB },
  ]);
});

test('a reader that stops early closes its read', async () => {
  const stored = new StoredFile('line\n'.repeat(MiB));
  const batches = readLines(stored.file, stored.segments()[0], stored);
  await batches.next();
  expect(stored.openReads).toBe(1);
  await batches.return(undefined);
  expect(stored.openReads).toBe(0);
});

test('a line too long for a string is refused by its offset', async () => {
  const piece = Buffer.alloc(MiB, 'x');
  async function* read(): AsyncGenerator<Buffer> {
    yield Buffer.from('ok\n');
    for (let count = 0; count < 600; count++) yield piece;
  }
  const file = { path: '/one.json', size: 3 + 600 * MiB, chunks: [] };
  await expect(readWholeText(file, { read, warn() {} })).rejects.toThrow(
    "`/one.json': the line at byte 3 is longer than 512 MiB",
  );
});

test.skipIf(!DATA)('Moby-Dick in 256K chunks is five splits with all its lines', async () => {
  const bytes = readFileSync(join(DATA ?? '', 'Moby-Dick.txt'));
  const stored = new StoredFile(bytes, { chunkSize: 256 * KiB });
  expect(stored.segments()).toHaveLength(5);
  expect(await stored.lines()).toEqual(
    modelLines(new TextDecoder().decode(bytes)).map(withoutBreak),
  );
});
