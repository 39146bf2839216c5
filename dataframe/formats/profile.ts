// What is known of a column from its cells so far. Profiles of splits merge into the dataset's.
import { MAX_DECIMAL_DIGITS } from '../sql/types.ts';
import {
  isBoolean,
  isNotFinite,
  isYearLast,
  type Notation,
  type Numeral,
  readDateTime,
  readNumber,
} from './cells.ts';

/** The numbers of a column, under one decimal mark. */
export interface Numbers {
  whole: number;
  scale: number;
  isLong: boolean;
  isDouble: boolean;
  hasFraction: boolean;
  isGrouped: boolean;
  /** Whether DuckDB can read every cell as it stands. */
  isPlain: boolean;
}

/** A reading is absent once some cell does not fit it. */
export interface Profile {
  isEmpty: boolean;
  isBoolean: boolean;
  /** Every cell looks like a date with its year last. */
  isYearLast: boolean;
  '.'?: Numbers;
  ','?: Numbers;
  dateTimes?: { hasTime: boolean; hasZone: boolean; lacksZone: boolean; isPlain: boolean };
  /** DuckDB cannot be given some cell as it stands, whatever the reading: it has spaces around it, say. */
  needsRewriting: boolean;
  first?: string;
  /** How many cells were sampled, and how many of those look like numbers. */
  sampled: number;
  numeric: number;
  /** The cell after which no reading was left. */
  mismatch?: string;
}

const MARKS = ['.', ','] as const;
const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
export const NUMERIC = /^-?\d[\d.,]*$/;
const SAMPLED_CELLS = 100;
const SHOWN = 40;

export function noNumbers(): Numbers {
  return {
    whole: 0,
    scale: 0,
    isLong: true,
    isDouble: true,
    hasFraction: false,
    isGrouped: false,
    isPlain: true,
  };
}

export function emptyProfile(): Profile {
  const dateTimes = { hasTime: false, hasZone: false, lacksZone: false, isPlain: true };
  return {
    isEmpty: true,
    isBoolean: true,
    isYearLast: true,
    '.': noNumbers(),
    ',': noNumbers(),
    dateTimes,
    needsRewriting: false,
    sampled: 0,
    numeric: 0,
  };
}

export function addNumbers(into: Numbers, more: Omit<Numeral, 'text'>, isPlain: boolean): void {
  into.whole = Math.max(into.whole, more.whole);
  into.scale = Math.max(into.scale, more.scale);
  into.isLong &&= more.isLong;
  into.isDouble &&= more.isDouble;
  into.hasFraction ||= more.hasFraction;
  into.isGrouped ||= more.isGrouped;
  into.isPlain &&= isPlain;
}

/** It fits no decimal type. */
export const NOT_FINITE: Omit<Numeral, 'text'> = {
  whole: 999,
  scale: 0,
  isLong: false,
  isDouble: true,
  hasFraction: true,
  isGrouped: false,
};

export function observe(profile: Profile, padded: string, dateOrder: Notation['dateOrder']): void {
  if (profile.sampled < SAMPLED_CELLS) {
    profile.sampled++;
    if (NUMERIC.test(padded)) profile.numeric++;
  }
  if (profile.mismatch !== undefined) return;
  const cell = padded.trim();
  if (cell !== padded || cell === '') profile.needsRewriting = true;
  if (cell === '') return;
  profile.isEmpty = false;
  profile.first ??= cell.slice(0, SHOWN);
  profile.isBoolean &&= isBoolean(cell);
  profile.isYearLast &&= isYearLast(cell);
  const isSmall = SMALL_INTEGER.test(cell);
  for (const mark of MARKS) {
    const numbers = profile[mark];
    if (!numbers) continue;
    if (isSmall) {
      numbers.whole = Math.max(numbers.whole, cell.length);
      continue;
    }
    const number = readNumber(cell, mark);
    if (number) addNumbers(numbers, number, number.text === cell);
    else if (isNotFinite(cell)) addNumbers(numbers, NOT_FINITE, true);
    else profile[mark] = undefined;
  }
  const { dateTimes } = profile;
  const dateTime = dateTimes && readDateTime(cell, dateOrder);
  if (dateTime) {
    const { hasTime, hasZone, text } = dateTime;
    addDateTimes(dateTimes, { hasTime, hasZone, lacksZone: !hasZone, isPlain: text === cell });
  } else profile.dateTimes = undefined;
  if (!hasReading(profile)) profile.mismatch = cell.slice(0, SHOWN);
}

function addDateTimes(into: NonNullable<Profile['dateTimes']>, more: typeof into): void {
  into.hasTime ||= more.hasTime;
  into.hasZone ||= more.hasZone;
  into.lacksZone ||= more.lacksZone;
  into.isPlain &&= more.isPlain;
}

function hasReading(profile: Profile): boolean {
  return Boolean(
    profile.isBoolean || profile.isYearLast || profile['.'] || profile[','] || profile.dateTimes,
  );
}

export function mergeProfile(into: Profile, more: Profile): void {
  into.isEmpty &&= more.isEmpty;
  into.isBoolean &&= more.isBoolean;
  into.isYearLast &&= more.isYearLast;
  into.needsRewriting ||= more.needsRewriting;
  into.first ??= more.first;
  into.sampled += more.sampled;
  into.numeric += more.numeric;
  for (const mark of MARKS) {
    const [ours, theirs] = [into[mark], more[mark]];
    if (ours && theirs) addNumbers(ours, theirs, theirs.isPlain);
    else into[mark] = undefined;
  }
  if (into.dateTimes && more.dateTimes) addDateTimes(into.dateTimes, more.dateTimes);
  else into.dateTimes = undefined;
  if (!hasReading(into)) into.mismatch ??= more.mismatch ?? more.first;
}

/** The narrowest type that holds all the numbers exactly, if there is one. */
export function numberType({
  whole,
  scale,
  isLong,
  isDouble,
  hasFraction,
}: Numbers): string | undefined {
  if (isLong) return 'BIGINT';
  if (isDouble && hasFraction) return 'DOUBLE';
  if (whole + scale <= MAX_DECIMAL_DIGITS) return `DECIMAL(${MAX_DECIMAL_DIGITS},${scale})`;
  return isDouble ? 'DOUBLE' : undefined;
}
