import type { Context } from 'hyrax';

export const keyOf = (record: string): string => record.slice(0, 10);

export function sort(sc: Context, input: string, output: string): Promise<void> {
  return sc.textFile(input).sortBy(keyOf).saveAsTextFile(output);
}
