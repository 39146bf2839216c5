// `-reducer aggregate`: a key such as `LongValueSum:clicks` says how its values become one.
// The values that are counted apart are sorted as part of the key, so none is held in a set.
import { HyraxError } from '../../protocol/errors.ts';
import { describe } from '../records/describe.ts';
import { decoded, type RankedKey } from './job.ts';

/** Folds one key's values, or one item's. What it gives can be folded again. */
interface Fold {
  add(value: string): void;
  result(): string;
}

function fold<Total>(
  parse: (text: string) => Total,
  merge: (total: Total, next: Total) => Total,
  format: (total: Total) => string = String,
): () => Fold {
  return () => {
    let total: Total | undefined;
    return {
      add: (value) => {
        total = total === undefined ? parse(value) : merge(total, parse(value));
      },
      result: () => format(total as Total),
    };
  };
}

const longSum = fold(longOf, (a, b) => BigInt.asIntN(64, a + b));

const FOLDS = {
  LongValueSum: longSum,
  LongValueMax: fold(longOf, (a, b) => (b - a > 0n ? b : a)),
  LongValueMin: fold(longOf, (a, b) => (b - a < 0n ? b : a)),
  DoubleValueSum: fold(doubleOf, (a, b) => a + b, javaDouble),
  StringValueMax: fold(String, (a, b) => (decoded(b) > decoded(a) ? b : a)),
  StringValueMin: fold(String, (a, b) => (decoded(b) < decoded(a) ? b : a)),
  UniqValueCount: fold(String, (a) => a),
  ValueHistogram: longSum,
};

type Kind = keyof typeof FOLDS;
const KINDS = new Map(Object.keys(FOLDS).map((kind) => [kind.toLowerCase(), kind as Kind]));

function aggregatorOf(key: string): Kind {
  const kind = KINDS.get(key.slice(0, Math.max(0, key.indexOf(':'))).toLowerCase());
  if (kind) return kind;
  throw new HyraxError(
    'EJOB',
    `aggregate was given the key ${describe(decoded(key))}. Start each key with one of ${Object.keys(FOLDS).join(', ')}, and a colon`,
  );
}

/** What a mapper's value is sorted by within its key, and what is left to fold. */
export function itemOf(key: string, value: string): [item: string, rest: string] {
  const kind = aggregatorOf(key);
  if (kind === 'UniqValueCount') return [value, ''];
  if (kind !== 'ValueHistogram') return ['', value];
  const tab = value.lastIndexOf('\t');
  return tab < 0 ? [value, '1'] : [value.slice(0, tab), value.slice(tab + 1)];
}

/** Takes sorted records, and gives one for each item of each key. */
export class ItemCombiner {
  readonly #give: (key: RankedKey, value: string) => void;
  #open: { key: RankedKey; fold: Fold } | undefined;

  constructor(give: (key: RankedKey, value: string) => void) {
    this.#give = give;
  }

  add(key: RankedKey, value: string): void {
    if (this.#open?.key.some((part, index) => part !== key[index])) this.end();
    this.#open ??= { key, fold: FOLDS[aggregatorOf(key[1])]() };
    this.#open.fold.add(value);
  }

  end(): void {
    if (this.#open) this.#give(this.#open.key, this.#open.fold.result());
    this.#open = undefined;
  }
}

/** Takes what an `ItemCombiner` gives, and gives each key's name and result. */
export class ResultFormatter {
  readonly #give: (name: string, report: string) => void;
  /** How many items of the open key have each value. */
  readonly #items = new Map<string, number>();
  #key: string | undefined;

  constructor(give: (name: string, report: string) => void) {
    this.#give = give;
  }

  add(key: string, value: string): void {
    if (key !== this.#key) this.end();
    this.#key = key;
    this.#items.set(value, (this.#items.get(value) ?? 0) + 1);
  }

  end(): void {
    const key = this.#key;
    if (key === undefined) return;
    const kind = aggregatorOf(key);
    const [[value, count]] = this.#items;
    const plain = kind === 'UniqValueCount' ? String(count) : value;
    this.#give(
      key.slice(kind.length + 1),
      kind === 'ValueHistogram' ? histogram(this.#items) : plain,
    );
    this.#items.clear();
    this.#key = undefined;
  }
}

/** The number of items, then the least, median, greatest, mean and deviation of their counts. */
function histogram(itemsByCount: Map<string, number>): string {
  const groups = [...itemsByCount].sort(([a], [b]) => Number(a) - Number(b));
  const items = groups.reduce((sum, [, times]) => sum + times, 0);
  const mean = groups.reduce((sum, [count, times]) => sum + Number(count) * times, 0) / items;
  let [median, seen, squares] = ['', 0, 0];
  for (const [count, times] of groups) {
    if (seen <= items / 2) median = count;
    seen += times;
    // One at a time, to round as Hadoop does.
    const distance = Number(count) - mean;
    for (let time = 0; time < times; time++) squares += distance * distance;
  }
  const spread = [mean, Math.sqrt(squares / items)].map(javaDouble);
  return [items, groups[0][0], median, groups[groups.length - 1][0], ...spread].join('\t');
}

function longOf(text: string): bigint {
  const value = /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  if (value !== undefined && BigInt.asIntN(64, value) === value) return value;
  throw notA('whole number of 64 bits', text);
}

function doubleOf(text: string): number {
  const number = /^\s*([+-]?(?:NaN|Infinity|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?))[dDfF]?\s*$/.exec(
    text,
  );
  if (number) return Number(number[1]);
  throw notA('number', text);
}

function notA(what: string, text: string): HyraxError {
  return new HyraxError(
    'EJOB',
    `aggregate was given the value ${describe(decoded(text))}, where it needs a ${what}. Have the mapper print KIND:NAME, a tab and the value`,
  );
}

function javaDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e7);
  const [digits, exponent] = (isPlain ? String(value) : value.toExponential()).split('e');
  return `${digits}${digits.includes('.') ? '' : '.0'}${isPlain ? '' : `E${Number(exponent)}`}`;
}
