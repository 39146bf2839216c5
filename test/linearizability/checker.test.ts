import { expect, test } from 'vitest';
import { type Call, check } from './history.ts';
import type { Operation } from './operations.ts';

const FILE = { folder: 0, name: 0 };
const STAT: Operation = { kind: 'stat', ...FILE };
const create = (value: number): Operation => ({ kind: 'write', ...FILE, value, overwrite: false });

/** Each call begins after the one before it has ended, unless that has no outcome. */
function inTurn(...calls: [Operation, string?][]): Call[] {
  return calls.map(([operation, outcome], at) => ({
    client: at,
    operation,
    outcome,
    startNs: 2 * at,
    endNs: 2 * at + 1,
  }));
}

test('a write of unknown outcome may take effect late or never, but is not undone', async () => {
  expect(await check(inTurn([create(1)], [STAT, 'ENOENT'], [STAT, '1']))).toBe('Ok');
  expect(await check(inTurn([create(1)], [STAT, 'ENOENT']))).toBe('Ok');
  expect(await check(inTurn([create(1)], [STAT, '1'], [STAT, 'ENOENT']))).toBe('Illegal');
});

test('two exclusive creates cannot both succeed, and a resent one cannot clash with itself', async () => {
  expect(await check(inTurn([create(1), 'ok'], [create(2), 'ok']))).toBe('Illegal');
  expect(await check(inTurn([create(1), 'EEXIST'], [STAT, '1']))).toBe('Illegal');
});
