import type { Context } from 'hyrax';
import { add } from './word-count.ts';

export const doubled = (value: number): number => 2 * value;

export async function trivialActions(sc: Context, count: number): Promise<number> {
  let total = 0;
  for (let index = 0; index < count; index++) {
    const values = await sc.parallelize([index, 1], 2).map(doubled).collect();
    total += values.reduce(add);
  }
  return total;
}
