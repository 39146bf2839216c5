import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { StoredFile } from './stored-file.ts';

// In UTF-16 and UTF-32 the last three hold the bytes of a line feed across two code units.
const UNICODE = ['a', 'a', 'b', '\n', '\n', '\n', '\r', 'é', '😀', '上', 'ਊ', 'Ā'];

function textsOf(atoms: string[], minLength: number, maxLength: number) {
  return fc
    .array(fc.constantFrom(...atoms), { minLength, maxLength, size: 'max' })
    .map((chosen) => chosen.join(''));
}

function model(text: string, delimiter: string): string[] {
  const records = text.split(delimiter);
  return records.at(-1) === '' ? records.slice(0, -1) : records;
}

function holdsRespelled(record: string, delimiter: string): boolean {
  if (delimiter === '\n' || delimiter.includes('\r')) return false;
  return ['\r\n', '\r'].some((end) => record.includes(delimiter.replaceAll('\n', end)));
}

const textsOnly = (records: [string, number][]) => records.map(([text]) => text);

test.each([
  { written: 'utf-8' },
  { written: 'utf-8', atoms: ['\n', '\n', 'a'] },
  { written: 'utf-8', bom: true },
  { written: 'utf-8', path: '/in.gz' },
  { written: 'utf-16le', bom: true },
  { written: 'utf-16be', bom: true, atoms: ['\n', 'ਊ', '\u0a00'] },
  { written: 'utf-16le', bom: true, path: '/in.gz' },
  { written: 'utf-32le', bom: true },
  { written: 'utf-32be', encoding: 'utf-32be' },
  { written: 'latin1', encoding: 'latin1', atoms: ['a', '§', '\n'] },
  // These are never cut, since their second bytes may be `|`, `\` or a digit.
  { written: 'shift_jis', encoding: 'shift_jis', atoms: ['|', 'ポ', '表', '\\', ' '], whole: true },
  { written: 'gb18030', encoding: 'gb18030', atoms: ['0', '9', '😀', '亅', '|'], whole: true },
])(
  'records are those of a plain split, at any chunk size: %o',
  async ({ written, bom, encoding, path, atoms = UNICODE, whole }) => {
    const encode = (text: string): Buffer => iconv.encode(text, written);
    const mark = bom ? '\ufeff' : '';
    const layouts = fc.tuple(fc.integer({ min: 1, max: 24 }), fc.nat(30));
    const property = fc.asyncProperty(
      textsOf(atoms, 0, 50),
      textsOf(atoms, 1, 3),
      layouts,
      async (text, delimiter, [chunkSize, minPartitions]) => {
        const bytes = encode(mark + text);
        const stored = new StoredFile(path ? gzipSync(bytes) : bytes, {
          chunkSize,
          encoding,
          path,
        });
        const segments = whole
          ? [{ file: 0, start: 0, end: stored.file.size }]
          : stored.segments(minPartitions);
        const expected = model(text, delimiter).map((record, index, all) => {
          const before = all.slice(0, index).map((earlier) => earlier + delimiter);
          return [record, encode(mark + before.join('')).length];
        });
        expect(await stored.records(delimiter, segments)).toEqual(expected);
        expect(stored.warnings.map(({ key }) => key)).toEqual(
          model(text, delimiter)
            .filter((record) => holdsRespelled(record, delimiter))
            .map(() => 'delimiter-line-ends'),
        );
        expect(stored.openReads).toBe(0);
      },
    );
    await fc.assert(property, { numRuns: 400 });
  },
);

test('a segment reads little more than its own bytes', async () => {
  const stored = new StoredFile('paragraph\n\n'.repeat(100_000), { chunkSize: 110_000 });
  expect(await stored.records('\n\n', [stored.segments()[4]])).toHaveLength(10_000);
  expect(stored.reads.reduce((sum, { start, end }) => sum + end - start, 0)).toBeLessThan(115_000);
});

test('NUL as the delimiter is not taken for UTF-16', async () => {
  const stored = new StoredFile('a\0b\0c\0');
  expect([textsOnly(await stored.records('\0')), stored.warnings]).toEqual([['a', 'b', 'c'], []]);
});

test('text that is not UTF-8 is read with a warning, unless the delimiter may be hidden in it', async () => {
  const stored = new StoredFile(Buffer.from('café;a§b', 'latin1'));
  expect(textsOnly(await stored.records(';'))).toEqual(['café', 'a§b']);
  expect(stored.warnings).toMatchObject([{ key: 'not-utf-8' }]);
  await expect(stored.records('§')).rejects.toThrow('name its true encoding');
});

test.each([
  ['a\r\n\r\nb', '\n\n', ['"\\r\\n\\r\\n"']],
  ['a\r--\rb', '\n--\n', ['"\\r--\\r"']],
  ['a\r\nb\n\nc', '\n\n', []],
  ['a\rb\nc', '\n', []],
])(
  'other line ends than those of the delimiter get a warning: %j',
  async (text, delimiter, named) => {
    const stored = new StoredFile(text);
    expect(textsOnly(await stored.records(delimiter))).toEqual(model(text, delimiter));
    expect(stored.warnings.map(({ message }) => /holds (\S+),/.exec(message)?.[1])).toEqual(named);
  },
);
