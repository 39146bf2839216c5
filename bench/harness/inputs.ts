import { writeFile } from 'node:fs/promises';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { cached } from './cache.ts';

export const MB = 1e6;
export const GB = 1e9;
export const RECORD_BYTES = 100;
/** The share of an input's size that the untimed first run gets. */
export const WARM_UP_SHARE = 0.1;

const SEED = 1;
const LINKS_PER_PAGE = 10;
const VOCABULARY = 1_000_000;
const LINES_PER_DOCUMENT = 10_000;
const LINES_PER_WRITE = 10_000;
const KEY_BYTES = 10;
/** The printable characters of ASCII, but for the space. */
const KEY_CHARS = { first: 0x21, count: 94 };

/** Lines of words with a Zipf distribution. */
export function textFile(bytes: number): Promise<string> {
  return generated('text', bytes, words);
}

/** The same text, with a document's number and a tab before each line. */
export function documentsFile(bytes: number): Promise<string> {
  return generated('documents', bytes, function* (size) {
    let [lineNumber, written] = [0, 0];
    for (const text of words(size)) {
      let piece = '';
      for (const line of text.toString().trimEnd().split('\n')) {
        const numbered = `${Math.floor(lineNumber++ / LINES_PER_DOCUMENT)}\t${line}\n`;
        piece += numbered;
        written += Buffer.byteLength(numbered);
        if (written >= size) return yield piece;
      }
      yield piece;
    }
  });
}

/** Lines of 100 bytes: a random key of ten, the line's number, and filler. */
export function recordsFile(bytes: number): Promise<string> {
  return generated('records', bytes, (size) => {
    const random = seededRandom(SEED, 0);
    const keyChar = (): number => KEY_CHARS.first + Math.floor(random() * KEY_CHARS.count);
    return lines(Math.ceil(size / RECORD_BYTES), (index) => {
      let key = '';
      while (key.length < KEY_BYTES) key += String.fromCharCode(keyChar());
      const numbered = `${key} ${String(index).padStart(32, '0')} `;
      return numbered.padEnd(RECORD_BYTES - 1, String.fromCharCode(keyChar(), keyChar()));
    });
  });
}

/** Lines of `from to`. Any page is as likely to link, and low numbers are linked to far more. */
export function edgesFile(edges: number): Promise<string> {
  return generated('edges', edges, (size) => {
    const random = seededRandom(SEED, 0);
    const pages = Math.ceil(size / LINKS_PER_PAGE);
    return lines(
      size,
      () => `${Math.floor(random() * pages)} ${Math.floor(random() ** 3 * pages)}`,
    );
  });
}

function generated(
  kind: string,
  wanted: number,
  content: (size: number) => Iterable<string | Buffer>,
): Promise<string> {
  const size = Math.max(1, Math.round(wanted));
  return cached(`inputs/${kind}-${size}-seed-${SEED}.txt`, (draft) =>
    writeFile(draft, content(size)),
  );
}

function words(bytes: number): Iterable<Buffer> {
  return zipfText({ bytes, vocabulary: VOCABULARY, seed: SEED });
}

function* lines(count: number, lineAt: (index: number) => string): Generator<string> {
  for (let start = 0; start < count; start += LINES_PER_WRITE) {
    const length = Math.min(LINES_PER_WRITE, count - start);
    yield Array.from({ length }, (_, offset) => `${lineAt(start + offset)}\n`).join('');
  }
}
