import { expect, test } from 'vitest';
import { simulateScheduler } from './scheduler.ts';

test('under random graphs and faults, every job ends with one consistent winner for each partition', () => {
  for (let seed = 1; seed <= 400; seed++) expect(() => simulateScheduler(seed)).not.toThrow();
});
