import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachRecord, traceQuotes } from '../../dataframe/formats/csv-records.ts';
import { StoredFile } from '../input/stored-file.ts';

const field = fc.string({
  unit: fc.constantFrom('a', ',', '"', '\n', '\r', '\r\n', ' ', 'é', '😀', '\\'),
  maxLength: 5,
});

test('every chunk size, from one byte up, gives the records that were written and their positions', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.array(field, { minLength: 2, maxLength: 3 }), { minLength: 1, maxLength: 5 }),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom('utf8', 'utf16le'),
    fc.constantFrom('"', '\\'),
    fc.integer({ min: 1, max: 12 }),
    async (rows, lineBreak, encoding, mark, chunkSize) => {
      const escaped = (text) =>
        text.replace(mark === '"' ? /"/g : /["\\]/g, (character) => mark + character);
      const lines = rows.map((row) =>
        row.map((text) => (/[,\r\n]|^ *"/.test(text) ? `"${escaped(text)}"` : text)).join(),
      );
      const bytesOf = (count) =>
        Buffer.from(
          `\ufeff${lines
            .slice(0, count)
            .map((line) => line + lineBreak)
            .join('')}`,
          encoding,
        );
      const stored = new StoredFile(bytesOf(lines.length), { chunkSize });
      const head = {
        delimiter: ',',
        quote: '"',
        escape: mark,
        names: [],
        lines: 0,
        titles: [],
        quotesAll: false,
      };
      const found = [];
      let startsQuoted = false;
      for (const segment of stored.segments()) {
        const csv = {
          file: stored.file,
          piece: { ...segment, startsQuoted },
          head,
          options: stored,
        };
        await eachRecord(csv, ({ fields }, text, offset) => found.push([fields, text, offset()]));
        startsQuoted = (await traceQuotes(csv))[Number(startsQuoted)];
      }
      expect(found).toEqual(rows.map((row, at) => [row, lines[at], bytesOf(at).length]));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
