// JavaScript callers have no compiler, so arguments are checked when an operation is called.
import { isAsyncFunction } from 'node:util/types';
import { HyraxError } from '../../protocol/errors.ts';
import { MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import { describe } from '../records/describe.ts';
import type { ConcurrencyOptions } from './types.ts';

/** It bounds a task's memory, so there is no way to ask for all records at once. */
const MAX_CONCURRENCY = 100_000;

export function invalid(message: string): HyraxError {
  return new HyraxError('EINVAL', message);
}

export function checkFunction(operation: string, fn: unknown, mayWait = false): void {
  if (typeof fn !== 'function')
    throw invalid(`${operation} needs a function, and was given ${describe(fn)}`);
  if (!mayWait && isAsyncFunction(fn))
    throw invalid(`${operation} does not wait for an async function. Use mapAsync, which does`);
}

export function checkText(operation: string, what: string, value: unknown): void {
  if (typeof value !== 'string' || value === '')
    throw invalid(`${operation} needs ${what}, and was given ${describe(value)}`);
}

export function checkWhole(
  operation: string,
  what: string,
  value: unknown,
  least = 0,
  most = Number.MAX_SAFE_INTEGER,
): number {
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most)
    return value as number;
  const range =
    most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalid(
    `${operation} needs ${what} to be a whole number ${range}, and was given ${describe(value)}`,
  );
}

export function checkPartitions(operation: string, count: unknown): number {
  return checkWhole(operation, 'the number of partitions', count, 1, MAX_TASKS_PER_STAGE);
}

export function checkConcurrency(
  operation: string,
  options: ConcurrencyOptions | undefined,
  usual: number,
): number {
  const { concurrency = usual } = checkOptions(operation, options, ['concurrency']);
  return checkWhole(operation, 'concurrency', concurrency, 1, MAX_CONCURRENCY);
}

export function checkSeed(operation: string, seed: unknown = Math.random()): number {
  if (Number.isFinite(seed)) return seed as number;
  throw invalid(`${operation} needs a number as its seed, and was given ${describe(seed)}`);
}

export function checkBoolean(operation: string, what: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid(`${operation} needs ${what} to be true or false, and was given ${describe(value)}`);
}

/** An option that is misspelt, or given bare as in Spark, would otherwise be ignored in silence. */
export function checkOptions<Options extends object>(
  operation: string,
  options: Options | undefined,
  known: (keyof Options & string)[],
): Partial<Options> {
  if (options === undefined) return {};
  const isObject = typeof options === 'object' && options !== null;
  if (isObject && Object.keys(options).every((name) => (known as string[]).includes(name)))
    return options;
  throw invalid(
    `${operation} takes its options as { ${known.join(', ')} }, and was given ${describe(options)}`,
  );
}
