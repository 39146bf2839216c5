// What the text of a cell can be read as. A reading never changes a value: `00501` is no number,
// and a number that a double would round is no double.
import { DOUBLE_DIGITS, digitsOf, isFloat, type Type } from '../sql/types.ts';

export type Mark = '.' | ',';

/** How a dataset writes its numbers and dates. */
export interface Notation {
  /** If it is not known, it is taken to be the point, and `1,234` is no number. */
  decimal?: Mark;
  dateOrder?: 'dmy' | 'mdy';
}

export interface Numeral {
  /** With a point, and no separators. */
  text: string;
  whole: number;
  scale: number;
  hasFraction: boolean;
  isGrouped: boolean;
  isLong: boolean;
  isDouble: boolean;
}

/** These too stand between thousands. A plain space counts only before a fraction, or a telephone number would. */
const SPACED = "['\u00a0\u202f\u2019]";

function numeralPattern(mark: string, separator: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?:(?:${separator}\\d{3})+|(?:${SPACED}\\d{3})+|(?: \\d{3})+(?=${mark}))`;
  return new RegExp(`^([-+\u2212]?)(\\d*|${grouped})(?:${mark}(\\d*))?(?:[eE]([-+]?\\d{1,3}))?$`);
}
const NUMERALS = { '.': numeralPattern('\\.', ','), ',': numeralPattern(',', '\\.') };
const NOT_FINITE = /^(nan|-?inf(inity)?)$/i;
const BOOLEAN = /^(true|false)$/i;
const TIME =
  '(?:[T ](\\d\\d?):(\\d\\d)(?::(\\d\\d)(?:(\\.\\d{1,6})0*)?)? ?(Z|[-+][01]\\d(?::?[0-5]\\d)?)?)?$';
const YEAR_FIRST = new RegExp(`^(\\d{4})[-/](\\d\\d?)[-/](\\d\\d?)${TIME}`);
const YEAR_LAST = new RegExp(`^(\\d\\d?)[-/.](\\d\\d?)[-/.](\\d{4})${TIME}`);

/** With `isAsked`, the user has said that it is a number, so `007` and `+7` are one too. */
export function readNumber(cell: string, decimal: Mark, isAsked = false): Numeral | undefined {
  const [, sign, written, fraction, exponent] = NUMERALS[decimal].exec(cell) ?? [];
  if (written === undefined || (written === '' && !fraction)) return undefined;
  if (!isAsked && (sign === '+' || (written.length > 1 && written[0] === '0'))) return undefined;
  const isGrouped = written.length > 4 && /\D/.test(written);
  const whole = isGrouped ? written.replace(/\D/g, '') : written;
  const text = `${sign && sign !== '+' ? '-' : ''}${whole}${fraction ? `.${fraction}` : ''}${exponent ? `e${exponent}` : ''}`;
  const hasFraction = fraction !== undefined || exponent !== undefined;
  const digits = fraction ? whole + fraction : whole;
  const isShort = digits.length <= DOUBLE_DIGITS && exponent === undefined;
  const shift = Number(exponent ?? 0);
  return {
    text,
    whole: Math.max(0, (isAsked ? whole.replace(/^0+/, '') : whole).length + shift),
    scale: Math.max(0, (fraction?.length ?? 0) - shift),
    hasFraction,
    isGrouped,
    isLong: !hasFraction && (whole.length < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text)),
    isDouble: isShort || survivesAsDouble(text, digits),
  };
}

/** Whether these digits are what some double prints as. */
function survivesAsDouble(text: string, digits: string): boolean {
  const significant = digits.replace(/^0+|0+$/g, '');
  if (significant === '') return true;
  if (significant.length > 100) return false;
  const value = Math.abs(Number(text));
  const printed = [value.toExponential(), value.toExponential(significant.length - 1)];
  return printed.some((each) => each.replace(/\.|e.*/g, '') === significant);
}

export function isNotFinite(cell: string): boolean {
  return NOT_FINITE.test(cell);
}

export function isBoolean(cell: string): boolean {
  return BOOLEAN.test(cell);
}

export function isYearLast(cell: string): boolean {
  return YEAR_LAST.test(cell);
}

export interface DateTime {
  /** As ISO 8601 has it. */
  text: string;
  hasTime: boolean;
  hasZone: boolean;
}

/** A date with its year last is read only if the order is given. */
export function readDateTime(cell: string, dateOrder: Notation['dateOrder']): DateTime | undefined {
  const iso = YEAR_FIRST.exec(cell);
  const match = iso ?? (dateOrder && YEAR_LAST.exec(cell));
  if (!match) return undefined;
  const [, a, b, c, hour, minute, second = '00', fraction = '', zone = ''] = match;
  const ifYearLast = dateOrder === 'dmy' ? [c, b, a] : [c, a, b];
  const [year, month, day] = iso ? [a, b, c] : ifYearLast;
  if (
    +year < 1 ||
    +day < 1 ||
    !(+day <= daysIn(+year, +month)) ||
    +hour > 23 ||
    +minute > 59 ||
    +second > 59
  )
    return undefined;
  const date = `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  if (hour === undefined) return { text: date, hasTime: false, hasZone: false };
  const time = `${cell.includes('T') ? 'T' : ' '}${hour.padStart(2, '0')}:${minute}:${second}${fraction}${zone}`;
  return { text: date + time, hasTime: true, hasZone: zone !== '' };
}

const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

function daysIn(year: number, month: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return month === 2 && isLeap ? 29 : MONTH_DAYS[month - 1];
}

const INTEGER_BITS = new Map([
  ['TINYINT', 8],
  ['SMALLINT', 16],
  ['INTEGER', 32],
  ['BIGINT', 64],
  ['HUGEINT', 128],
]);

/** Gives a cell as DuckDB reads it, or nothing if it does not fit. */
export type CellReader = (cell: string) => string | undefined;

/** Undefined for a type that text cannot be checked against. */
export function cellReader(type: Type, { decimal, dateOrder }: Notation): CellReader | undefined {
  if (type === 'VARCHAR') return (cell) => cell;
  if (type === 'BOOLEAN')
    return (cell) => (isBoolean(cell) || cell === '0' || cell === '1' ? cell : undefined);
  if (typeof type !== 'string') return undefined;
  if (/^(DATE|TIMESTAMP( WITH TIME ZONE)?)$/.test(type)) {
    return (cell) => {
      const dateTime = readDateTime(cell, dateOrder);
      if (!dateTime?.hasTime) return dateTime?.text;
      if (type === 'DATE')
        return /^.{11}00:00:00(\.0+)?Z?$/.test(dateTime.text)
          ? dateTime.text.slice(0, 10)
          : undefined;
      return dateTime.hasZone && type === 'TIMESTAMP' ? inUtc(dateTime.text) : dateTime.text;
    };
  }
  const numberIn = (cell: string): Numeral | undefined => {
    const number = readNumber(cell, decimal ?? '.', true);
    return decimal || !number?.isGrouped || number.hasFraction ? number : undefined;
  };
  if (isFloat(type)) {
    const round = type === 'FLOAT' ? Math.fround : Number;
    return (cell) => {
      const text = numberIn(cell)?.text;
      if (text === undefined) return isNotFinite(cell) ? cell : undefined;
      return Number.isFinite(round(Number(text))) ? text : undefined;
    };
  }
  const digits = digitsOf(type);
  if (!digits) return undefined;
  const bits = INTEGER_BITS.get(type.replace(/^U/, ''));
  const wrap = type.startsWith('U') ? BigInt.asUintN : BigInt.asIntN;
  return (cell) => {
    const number = numberIn(cell);
    const text = number && plainDecimal(number.text);
    const [whole, fraction = ''] = text?.replace(/^-?0*/, '').split('.') ?? [];
    if (text === undefined || fraction.length > digits.scale || whole.length > digits.whole)
      return undefined;
    const fits =
      !bits ||
      (whole.length < digits.whole && !text.startsWith('-')) ||
      wrap(bits, BigInt(text)) === BigInt(text);
    return fits ? text : undefined;
  };
}

/** A number with no exponent, and no zeros at the end of its fraction. */
function plainDecimal(text: string): string {
  if (!/[.e]/.test(text)) return text;
  const [, sign, whole, fraction = '', exponent = 0] = /^(-?)(\d*)(?:\.(\d+))?(?:e(.+))?$/.exec(
    text,
  ) as string[];
  const point = whole.length + Number(exponent);
  const digits = ('0'.repeat(Math.max(0, -point)) + whole + fraction).padEnd(point, '0');
  const rest = digits.slice(Math.max(0, point)).replace(/0+$/, '');
  return `${sign}${digits.slice(0, Math.max(0, point)) || '0'}${rest && `.${rest}`}`;
}

function inUtc(text: string): string {
  const [, seconds, fraction = '', zone] = /^(.{19})(\.\d+)?(.+)$/.exec(text) as string[];
  const offset =
    zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return (
    new Date(seconds.replace(' ', 'T') + offset).toISOString().slice(0, -'.000Z'.length) + fraction
  );
}
