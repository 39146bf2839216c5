import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gzipSync, unzipSync } from 'node:zlib';
import { zipfText } from '../../../cli/tour/zipf-text.ts';
import { seededRandom } from '../../../mapreduce/plan/random.ts';

const text = (bytes: number, seed: number) =>
  Buffer.concat([...zipfText({ bytes, vocabulary: 800, seed })]);

/** No two files of a folder have one size, so that Hadoop numbers their maps in one way. */
export function writeInputs(dir: string) {
  const random = seededRandom(1, 0);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <Item>(items: Item[]) => items[below(items.length)];
  const rows = (count: number, row: (index: number) => string) =>
    Array.from({ length: count }, (_, index) => `${row(index)}\n`).join('');
  const stations = ['Oslo', 'Zürich', '東京', 'Nuuk', 'Lima', 'a', 'ab', '😀'];
  const files = {
    'books/a.txt': text(60_000, 1),
    'books/b.txt': text(9_000, 2),
    'books/c.txt.gz': gzipSync(text(20_000, 3)),
    'books/d.deflate': deflateSync(text(2000, 4)),
    'books/empty.txt': '',
    'books/_skipped': 'never read\n',
    'books/odd.txt': Buffer.concat([
      Buffer.from('\ufeffmarked café\r\nlone\rreturn\n\n  spaced  out \n\ufeffinner 😀 \uffff\n'),
      Buffer.from('caf\xe9 \xff\xfe \x00nul \x01one \xed\xa0\x80 \xc3\nno ending', 'latin1'),
    ]),
    // Whole degrees differ from row to row, so that no two keys tie.
    'weather/readings.tsv': rows(600, (index) => {
      const degrees = `${((index * 37) % 600) - 300}${pick(['', '.5', '.250', '.07'])}`;
      return `${pick(stations)}\t${degrees}\t${1 + below(365)}`;
    }),
    'addresses/list.txt': rows(400, (index) =>
      [below(12), below(300), pick(['x', 'yy', '', 'é']), index, 'rest', 'of it'].join('.'),
    ),
    'bytes/keys.bin': Buffer.from(
      rows(1500, (index) => {
        const byte = () =>
          pick([0, 1, 58, 58, 65, 127, 128, 160, 191, 195, 224, 237, 240, 244, 255]);
        return `k${String.fromCharCode(...Array.from({ length: below(9) }, byte))}${index}\tv`;
      }),
      'latin1',
    ),
  };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(dir, name, '..'), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
}

/** A folder's files by name, unzipped, with a character for each byte. Hadoop's checksums are left out. */
export function partsIn(dir: string) {
  const names = readdirSync(dir).filter((name) => !name.endsWith('.crc'));
  const read = (name: string) => {
    const bytes = readFileSync(join(dir, name));
    return (/\.(gz|deflate)$/.test(name) ? unzipSync(bytes) : bytes).toString('latin1');
  };
  return Object.fromEntries(names.sort().map((name) => [name, read(name)]));
}
