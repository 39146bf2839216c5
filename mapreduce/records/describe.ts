import { inspect } from 'node:util';

const MAX_CHARACTERS = 200;

export const AWAIT_IN_TASK = 'Use mapAsync, which waits for an async function';
export const USE_AN_ARRAY = 'Make it an array first, as in [...values]';

export function isIterator(value: unknown): boolean {
  return (
    typeof (value as Partial<Iterator<unknown>> | undefined)?.next === 'function' &&
    (Symbol.iterator in Object(value) || Symbol.asyncIterator in Object(value))
  );
}

/** A user's value on one short line, for a message. */
export function describe(value: unknown): string {
  if (value instanceof Promise) return 'a promise, which needs an await';
  const text = inspect(value, {
    depth: 3,
    breakLength: Number.POSITIVE_INFINITY,
    compact: true,
    maxArrayLength: 10,
    maxStringLength: MAX_CHARACTERS,
  }).replace(/\s*\n\s*/g, ' ');
  return text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text;
}

/** As `describe`, for the end of a sentence about a record or a callback's result in a task. */
export function describeRecord(record: unknown): string {
  return record instanceof Promise ? `a promise. ${AWAIT_IN_TASK}` : describe(record);
}

/** What kind of thing a value is: `a function`, `a Promise`. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const name = typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
  return `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`;
}
