import { type Moments, mergeMoments, noMoments } from '../../plan/moments.ts';
import { describe } from '../../records/describe.ts';
import { checkWhole, invalid } from '../checks.ts';
import type { Call } from '../planning/call.ts';
import type { LogicalPlan } from '../planning/logical-plan.ts';
import { collect } from './actions.ts';

/** Every task sends a count for each. */
const MAX_BUCKETS = 1_000_000;

export async function histogram(
  call: Call,
  plan: LogicalPlan,
  buckets: number | readonly number[],
): Promise<[edges: number[], counts: number[]]> {
  const edges =
    typeof buckets === 'number' ? await evenEdges(call, plan, buckets) : checkEdges(buckets);
  const parts = await collect(call, plan, { kind: 'histogram', edges: edges.map(String) });
  const counts = new Array<number>(edges.length - 1).fill(0);
  for (const part of parts as number[][])
    for (const [bucket, count] of part.entries()) counts[bucket] += count;
  return [edges, counts];
}

async function evenEdges(call: Call, plan: LogicalPlan, buckets: number): Promise<number[]> {
  checkWhole('histogram', 'the number of buckets', buckets, 1, MAX_BUCKETS);
  const parts = await collect(call, plan, { kind: 'stats', skipsMissing: true });
  const { count, min, max } = (parts as Moments[]).reduce(mergeMoments, noMoments());
  const remedy = 'Give the edges, as in histogram([0, 10, 20])';
  if (count === 0)
    throw invalid(`${call.label}: there is no number to take a range from. ${remedy}`);
  if (min === max || buckets === 1) return [min, max];
  const width = (max - min) / buckets;
  if (!Number.isFinite(width))
    throw invalid(`${call.label}: ${min} to ${max} cannot be cut into even buckets. ${remedy}`);
  return [...Array.from({ length: buckets }, (_, index) => min + index * width), max];
}

function checkEdges(edges: readonly number[]): number[] {
  const rises = (edge: unknown, index: number): boolean =>
    typeof edge === 'number' && (index === 0 || edge > edges[index - 1]);
  if (Array.isArray(edges) && edges.length >= 2 && edges.every(rises)) return [...edges];
  throw invalid(
    `histogram needs a number of buckets, or two or more rising edges such as [0, 10, 20], and was given ${describe(edges)}`,
  );
}
