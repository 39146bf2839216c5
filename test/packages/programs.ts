// The programs, and what is expected of those that may not simply print what they do in plain Node.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Run, SOURCES } from './stage.ts';

/** What the user is told. The program's `.remedy` file follows the advice. */
export interface Notice {
  as: 'warning' | 'refusal';
  says: RegExp;
  /** The notice must name, as `FILE:LINE`, a line of the program that matches this. */
  at?: RegExp;
}

export const NOTICES: Record<string, Notice> = {
  'packages/axios-instance.ts': { as: 'refusal', says: /perExecutor/, at: /axios\.create/ },
  'packages/msgpackr.js': { as: 'refusal', says: /perExecutor/, at: /new Packr/ },
  'packages/sharp.js': { as: 'warning', says: /sc\.setup/, at: /sharp\.concurrency/ },
  'packages/luxon-records.js': { as: 'refusal', says: /the package luxon/ },
  'packages/faker-seeded-once.js': { as: 'warning', says: /partition/, at: /faker\.seed/ },
  'packages/sqlite-file.js': {
    as: 'refusal',
    says: /perExecutor.*do not run that again/,
    at: /db\.prepare/,
  },

  'callbacks/write-rejects.js': {
    as: 'refusal',
    says: /no room for row 0/,
    at: /throw|insert\(row\);/,
  },
  'callbacks/write-left-running.js': { as: 'warning', says: /running/, at: /foreachPartition/ },
  'callbacks/promise-records.js': { as: 'warning', says: /mapAsync/, at: /\.map\(/ },
  'callbacks/index.js': { as: 'warning', says: /zipWithIndex/, at: /\.filter\(/ },
  'callbacks/range.js': { as: 'warning', says: /10 numbers in 20 partitions/, at: /sc\.range/ },
  'callbacks/local-file.js': { as: 'refusal', says: /broadcast/, at: /readFileSync\(/ },
  'callbacks/pyspark-name.js': { as: 'refusal', says: /\breduce\b/, at: /\.treeReduce/ },
};

/** What each program in `callbacks/`, or else its remedy, must print. */
export const RIGHT: Record<string, string> = {
  'callbacks/seen-set.js': '3,3,3,3,3,3',
  'callbacks/seen-set-sorted.js': '1,2,3',
  'callbacks/seeded-twice.js': 'true,true,true,true',
  'callbacks/dayjs-plugin.js': '3 April',
  'callbacks/decimal-rounding.js': '2.34',
  'callbacks/settings.js': '1,Europe/Oslo,a<br>b,42',
  'callbacks/variables.js': '0\nCorner Shop\nmarch',
  'callbacks/zone-and-locale.js': '4\n1.234,5',
  'callbacks/write-left-running.js': '0,1,2',
  'callbacks/promise-records.js': '3',
  'callbacks/index.js': 'ann,bob',
  'callbacks/parse-int.js': '10,10,10',
  'callbacks/range.js': '10,11,12,13,14,15,16,17,18,19',
  'callbacks/top-level-objects.js': 'hello world 1,234.5 2 2',
  'callbacks/native-packages.js': '24,42,2,GB',
  'callbacks/package-records.js': '0.3 3 April',
  'callbacks/local-file.js': 'Norway',
  'callbacks/pyspark-name.js': '10',
};

/** In one process a generator goes on from where it was. Each task starts from the driver's state. */
export const NOT_AS_PLAIN_NODE = ['callbacks/seeded-twice.js'];

const programsIn = (folder: string) =>
  readdirSync(join(SOURCES, folder))
    .filter((name) => !name.includes('.remedy.'))
    .map((name) => `${folder}/${name}`);

export const PACKAGES = programsIn('packages');
export const CALLBACKS = programsIn('callbacks');

export function remedyOf(file: string) {
  const remedy = file.replace(/\.\w+$/, '.remedy$&');
  return existsSync(join(SOURCES, remedy)) ? remedy : undefined;
}

/** Matches `FILE:LINE`, for any of the file's lines that `at` matches. */
export function placeIn(file: string, at: RegExp) {
  const lines = readFileSync(join(SOURCES, file), 'utf8').split('\n');
  const numbers = lines.flatMap((line, index) => (at.test(line) ? [index + 1] : []));
  if (numbers.length === 0) throw new Error(`no line of ${file} matches ${at}`);
  return new RegExp(`${basename(file).replaceAll('.', '\\.')}:(${numbers.join('|')})\\b`);
}

export function noticeIn({ code, stderr }: Run) {
  if (code !== 0) return 'refusal';
  return /warning/i.test(stderr) ? 'warning' : undefined;
}
