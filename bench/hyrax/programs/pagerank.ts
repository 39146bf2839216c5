import type { Context } from 'hyrax';
import { add } from './word-count.ts';

export const ROUNDS = 10;
const PARTITIONS = 4;

export function edgeOf(line: string): [from: number, to: number] {
  const [from, to] = line.split(' ');
  return [Number(from), Number(to)];
}

export function sharesOf([targets, rank]: [number[], number]): [page: number, share: number][] {
  return targets.map((target) => [target, rank / targets.length]);
}

export const damped = (sum: number): number => 0.15 + 0.85 * sum;

export async function pageRank(sc: Context, input: string, output: string): Promise<void> {
  const links = sc
    .textFile(input, { minPartitions: PARTITIONS })
    .map(edgeOf)
    .groupByKey(PARTITIONS)
    .cache();
  let ranks = links.mapValues((): number => 1);
  for (let round = 0; round < ROUNDS; round++) {
    const shares = links.join(ranks).values().flatMap(sharesOf);
    ranks = shares.reduceByKey(add, PARTITIONS).mapValues(damped);
  }
  await ranks.map(([page, rank]) => `${page}\t${rank}`).saveAsTextFile(output);
  links.unpersist();
}
