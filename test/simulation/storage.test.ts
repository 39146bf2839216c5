import { expect, test } from 'vitest';
import { simulateLargeStorage, simulateStorage } from './storage.ts';

test('under random faults no delete endangers a chunk, and the cluster converges', () => {
  const total = { copies: 0, trims: 0 };
  for (let seed = 1; seed <= 300; seed++) {
    try {
      const { copies, trims } = simulateStorage(seed);
      total.copies += copies;
      total.trims += trims;
    } catch (cause) {
      throw new Error(`replay with: npm run simulate -- --seed ${seed}`, { cause });
    }
  }
  // Storms that called for no repair would prove nothing.
  expect(Math.min(total.copies, total.trims)).toBeGreaterThan(3000);
});

test('a seed replays exactly', () => {
  expect(simulateStorage(7)).toEqual(simulateStorage(7));
});

test('a hundred nodes outlive the loss of a rack', () => {
  expect(simulateLargeStorage(100, 8000)).toContain('copies mend that');
});
