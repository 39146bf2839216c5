// Every task's counters are held by the master, and a job's totals go into each report of its status.

import { counted } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { describe } from '../records/describe.ts';

/** In one task, and in one job. */
export const MAX_COUNTERS = 1000;
const MAX_NAME_CHARACTERS = 256;

export const TOO_MANY_COUNTERS = `more than ${counted(MAX_COUNTERS, 'counter')}`;
export const COUNT_BY_KEY = 'To count by a value from the data, emit it as a key';

/** Refuses a task's next counter, given how many it has. */
export function checkNewCounter(name: string, count: number): void {
  const refuse = (problem: string): HyraxError =>
    new HyraxError('ELIMIT', `the counter ${describe(name)} ${problem}. ${COUNT_BY_KEY}`);
  if (name.length > MAX_NAME_CHARACTERS)
    throw refuse(`has a name of over ${MAX_NAME_CHARACTERS} characters`);
  if (count >= MAX_COUNTERS) throw refuse(`would give a task ${TOO_MANY_COUNTERS}`);
}

export function checkAmount(amount: unknown): void {
  if (!Number.isFinite(amount)) {
    throw new TypeError(
      `A counter or accumulator adds finite numbers, and was given ${describe(amount)}`,
    );
  }
}
