// Options such as `-k1,1 -k2,2nr`, which choose the parts of a key that partition and order it.
import { HyraxError } from '../../protocol/errors.ts';

export interface KeyRange {
  /** Fields and characters count from 1. An end of 0 is the end of the key, or of its field. */
  from: [field: number, character: number];
  to: [field: number, character: number];
  numeric: boolean;
  reverse: boolean;
}

export interface KeyFields {
  separator: string;
  ranges: KeyRange[];
}

const RANGE = /^-k([1-9]\d*)(?:\.([1-9]\d*))?([nr]*)(?:,(\d+)(?:\.(\d+))?([nr]*))?$/;
const GLOBAL_OPTION = /^-(n|r|nr)$/;

/** Hadoop skips an option that it does not know, such as `-rn`, and sorts otherwise than was meant. */
export function parseKeyRanges(options: string, property: string): KeyRange[] {
  const words = options.replace(/-k\s+/g, '-k').match(/\S+/g) ?? [];
  const forAll = words.filter((word) => GLOBAL_OPTION.test(word)).join('');
  const chosen = words.filter((word) => !GLOBAL_OPTION.test(word));
  return (chosen.length === 0 && forAll ? ['-k1'] : chosen).map((word) => {
    const match = RANGE.exec(word);
    if (!match) {
      throw new HyraxError(
        'EINVAL',
        `${property}: ${JSON.stringify(word)} is not understood. Write -kFIELD[.CHAR][,FIELD[.CHAR]] with n or r after it, or -n, -r or -nr`,
      );
    }
    const [, field, character = 1, early, endField = 0, endCharacter = 0, late = ''] = match;
    const letters = early + late || forAll;
    return {
      from: [Number(field), Number(character)],
      to: [Number(endField), Number(endCharacter)],
      numeric: letters.includes('n'),
      reverse: letters.includes('r'),
    };
  });
}

/** What each range holds of a key, or nothing where the key ends before it. */
export function piecesOf(key: string, { separator, ranges }: KeyFields): (string | undefined)[] {
  // Hadoop goes on one byte after the start of a separator, whatever its length, and its keys must
  // land where they do there.
  const lengths: number[] = [];
  for (let start = 0, end = 0; end >= 0; start = end + 1) {
    end = key.indexOf(separator, start);
    lengths.push((end < 0 ? key.length : end) - start);
  }
  const startOf = (field: number): number => {
    let start = 0;
    for (let index = 0; index < field - 1; index++) start += lengths[index] + separator.length;
    return start;
  };
  return ranges.map(({ from: [field, character], to: [endField, endCharacter] }) => {
    const start = field > lengths.length ? key.length : startOf(field) + character - 1;
    if (start >= key.length) return undefined;
    if (endField === 0 || endField > lengths.length) return key.slice(start);
    return key.slice(start, startOf(endField) + (endCharacter || lengths[endField - 1]));
  });
}
