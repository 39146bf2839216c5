import { expect, test } from 'vitest';
import { simulateNamespace } from './namespace.ts';

test('with merging, the trash and snapshots under faults, no chunk is lost and none stays', async () => {
  const merged = [];
  for (let seed = 1; seed <= 6; seed++) {
    merged.push(
      await simulateNamespace(seed).catch((cause) => {
        throw new Error(`replay with: npm run simulate -- --seed ${seed}`, { cause });
      }),
    );
  }
  expect(Math.min(...merged)).toBeGreaterThan(50);
  expect(await simulateNamespace(1)).toBe(merged[0]);
});
