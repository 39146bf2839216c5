import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Context } from '../../index.ts';

const pairs = (keys: string, values: number[]) =>
  values.map((value, index): [string, number] => [keys[index], value]);

const DATA = {
  numbers: [3, -4, 10, 3, 0, 9, 250, -4, 7, 21],
  // The last two sort one way by code point, and the other way by UTF-16 unit.
  words: ['pear', 'fig', 'Zebra', 'éclair', 'fig', 'apple', '😀', '\uff21'],
  left: pairs('babcbadb', [5, 1, 2, 8, 7, 4, 3, 6]),
  right: pairs('bebc', [20, 50, 10, 30]),
};

const FILES = {
  'data.json': JSON.stringify(DATA),
  'text/endings.txt': '\ufeffone\r\ntwo\rthree\n\n😀 and no newline',
  'text/plain.txt': 'first\r\nsecond\n',
  'text/members.gz': Buffer.concat([gzipSync('zipped\n'), gzipSync('twice\n')]),
  'text/empty.txt': '',
  'text/_SUCCESS': 'skipped',
  'text/.hidden': 'skipped',
  'paragraphs.txt': 'first\r\nstill\n\n\nsecond 😀\n\n\n\nlast\n\n',
  'latin1.txt': Buffer.from('café\n', 'latin1'),
  'nested/inner/file.txt': 'deep\n',
};

export function writeInputs(folder: string) {
  for (const [name, content] of Object.entries(FILES)) {
    const file = join(folder, 'input', name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
  }
}

/** What every program starts from, as in programs.py. */
export function inputsOf(sc: Context, folder: string) {
  const numbers = sc.parallelize(DATA.numbers, 2);
  return {
    sc,
    folder,
    numbers,
    words: sc.parallelize(DATA.words, 2),
    left: sc.parallelize(DATA.left, 2),
    right: sc.parallelize(DATA.right, 2),
    /** The numbers, and how many of them have been computed. */
    counting() {
      const calls = sc.accumulator(0);
      const rdd = numbers.map((x) => {
        calls.add(1);
        return x;
      });
      return { rdd, calls };
    },
  };
}

export type Program = (inputs: ReturnType<typeof inputsOf>) => Promise<unknown>;

export function fails(action: Promise<unknown>) {
  return action.then(
    () => false,
    () => true,
  );
}
