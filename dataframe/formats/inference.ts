// From the profiles of a dataset's columns to their types, and the reason where one stays text.
import type { Mark } from './cells.ts';
import { NUMERIC, numberType, type Profile } from './profile.ts';

interface InferredType {
  type: string;
  /** Whether DuckDB can read every cell as it stands. */
  isPlain: boolean;
  /** Why it is text, where a user may not expect that. */
  reason?: string;
  /** What the user should be told at once. */
  warning?: string;
}

/**
 * The decimal mark that a dataset shows, if some column can be read no other way and none needs the
 * other. Between commas, `"1,2"` shows nothing: it is as likely a list.
 */
export function decimalOf(profiles: Profile[], delimiters: string[]): Mark | undefined {
  const needs = (mark: Mark, other: Mark): boolean =>
    profiles.some(
      (profile) =>
        profile[mark]?.hasFraction &&
        !profile[other] &&
        (!delimiters.includes(mark) || profile[mark].isGrouped),
    );
  const [point, comma] = [needs('.', ','), needs(',', '.')];
  if (point === comma) return undefined;
  return point ? '.' : ',';
}

interface Marks {
  /** The decimal mark that the user has named. */
  given?: Mark;
  /** The one that the dataset shows. */
  shown?: Mark;
  delimiters: string[];
}

export function inferType(profile: Profile, { given, shown, delimiters }: Marks): InferredType {
  const decimal = given ?? shown ?? '.';
  const text = (reason?: string, warns = false): InferredType => ({
    type: 'VARCHAR',
    isPlain: true,
    reason,
    warning: warns ? `stays text, since ${reason}` : undefined,
  });
  const typed = (type: string, isPlain: boolean): InferredType => ({
    type,
    isPlain: isPlain && !profile.needsRewriting,
  });
  const { dateTimes, [decimal]: numbers } = profile;
  const example = JSON.stringify(profile.first);
  if (profile.isEmpty) return text();
  if (profile.isBoolean) return typed('BOOLEAN', true);
  if (dateTimes?.hasZone && dateTimes.lacksZone) return text('only some of its times have a zone');
  if (dateTimes)
    return typed(
      dateTimes.hasZone ? 'TIMESTAMP WITH TIME ZONE' : dateTimes.hasTime ? 'TIMESTAMP' : 'DATE',
      dateTimes.isPlain,
    );
  if (profile.isYearLast)
    return text(
      `in a date such as ${example} the day or the month may come first. Set the option dateOrder to 'dmy' or 'mdy'`,
      true,
    );
  const asOther = profile[decimal === '.' ? ',' : '.'];
  // Semicolons are a sign of decimal commas, and with those 1.234 is over a thousand.
  const isAmbiguous = numbers?.isGrouped
    ? !numbers.hasFraction || asOther !== undefined
    : delimiters.includes(';') && profile[',']?.isGrouped;
  // Other columns settle that, unless their own commas may only be those of lists.
  const isSettled = shown === '.' || (shown === ',' && delimiters.every((each) => each === ';'));
  if (numbers && (given || isSettled || !isAmbiguous)) {
    const type = numberType(numbers);
    if (!type) return text('no number type holds all of its digits');
    const warning =
      !given && numbers.isGrouped && !numbers.hasFraction
        ? `is read as whole numbers, with marks between the thousands, as in ${example}. If that is wrong, give a schema`
        : undefined;
    return { ...typed(type, numbers.isPlain), warning };
  }
  if (numbers || asOther) {
    return text(
      `its points or commas may mark decimals or thousands. Set the option decimal to '.' or ','`,
      true,
    );
  }
  // As text, a column of numbers would sort wrongly in silence. Codes such as 00501 are meant as text.
  const mismatch = profile.mismatch ?? profile.first ?? '';
  const isMostlyNumeric = 2 * profile.numeric > profile.sampled && !NUMERIC.test(mismatch);
  return text(
    `it holds ${JSON.stringify(mismatch)}. If that stands for no value, set the option nullValue; with a schema, such a line goes to badLines`,
    isMostlyNumeric,
  );
}
