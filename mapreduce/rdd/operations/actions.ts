// Each action adds a node or two that summarise each partition, runs them, and finishes on the driver.

import { watchGrouping } from '../../plan/associativity.ts';
import type { PhysicalPlan } from '../../plan/builder.ts';
import { Extremes } from '../../plan/extremes.ts';
import { type Moments, mergeMoments, noMoments } from '../../plan/moments.ts';
import type { Merger, Narrow, Sink, Summary } from '../../plan/nodes.ts';
import { keyText } from '../../records/keys.ts';
import { hashPartition } from '../../shuffle/routing.ts';
import {
  checkBoolean,
  checkConcurrency,
  checkFunction,
  checkOptions,
  checkSeed,
  checkText,
  checkWhole,
  invalid,
} from '../checks.ts';
import type { Call } from '../planning/call.ts';
import type { LogicalPlan } from '../planning/logical-plan.ts';
import { toPhysical } from '../planning/planner.ts';
import type { ConcurrencyOptions, SaveOptions, Stats } from '../types.ts';
import { step } from './narrow.ts';
import { collectRecords, streamRecords } from './results.ts';
import { combined } from './shuffles.ts';

type Merge = (a: unknown, b: unknown) => unknown;
type Pair = [unknown, unknown];

/** The physical plan that an action starts from. */
export function prepare(call: Call, plan: LogicalPlan): Promise<PhysicalPlan> {
  return call.session.whileOpen(() => toPhysical(plan, call), call);
}

function onlyPartitions(
  { builder }: Call,
  input: PhysicalPlan,
  partitions: number[],
): PhysicalPlan {
  const groups = partitions.map((partition) => [partition]);
  return builder.add({ kind: 'regroup', groups }, [input], groups.length);
}

/** The records of an RDD, after the operations if any are given. */
export async function collect(
  call: Call,
  plan: LogicalPlan,
  ...operations: (Narrow | Summary)[]
): Promise<unknown[]> {
  return collectRecords(call, await prepare(call, plan), ...operations);
}

export async function* iterate(call: Call, plan: LogicalPlan): AsyncGenerator<unknown> {
  const physical = await prepare(call, plan);
  for (let partition = 0; partition < physical.node.partitions; partition++) {
    yield* streamRecords(call, onlyPartitions(call, physical, [partition]));
  }
}

export async function count(call: Call, plan: LogicalPlan): Promise<number> {
  const counts = (await collect(call, plan, { kind: 'count' })) as number[];
  return counts.reduce((total, part) => total + part, 0);
}

/** Starts with one partition, and then tries as many as the records so far suggest. */
export async function take(call: Call, plan: LogicalPlan, wanted: number): Promise<unknown[]> {
  checkWhole(call.name, 'the number of records', wanted);
  const physical = await prepare(call, plan);
  const { partitions } = physical.node;
  let taken: unknown[] = [];
  for (let tried = 0; tried < partitions && taken.length < wanted; ) {
    const missing = wanted - taken.length;
    const estimate = taken.length === 0 ? tried : Math.ceil((missing * tried) / taken.length);
    const length = Math.min(Math.max(1, Math.min(estimate, 4 * tried)), partitions - tried);
    const next = Array.from({ length }, (_, index) => tried + index);
    const input = onlyPartitions(call, physical, next);
    taken = taken.concat(await collectRecords(call, input, { kind: 'limit', count: missing }));
    tried += length;
  }
  return taken.slice(0, wanted);
}

export async function first(call: Call, plan: LogicalPlan): Promise<unknown> {
  return onlyRecord(call, await take(call, plan, 1), 'take(1)');
}

/** The greatest record, or the least. */
export async function extreme(
  call: Call,
  plan: LogicalPlan,
  key: unknown,
  isGreatest: boolean,
): Promise<unknown> {
  const records = await ordered(call, plan, 1, key, isGreatest);
  return onlyRecord(call, records, isGreatest ? 'top(1)' : 'takeOrdered(1)');
}

function onlyRecord({ label }: Call, records: unknown[], alternative: string): unknown {
  if (records.length > 0) return records[0];
  throw invalid(`${label}: the RDD is empty. ${alternative} gives [] for an empty one`);
}

export async function foreach(
  call: Call,
  plan: LogicalPlan,
  fn: unknown,
  options?: ConcurrencyOptions,
): Promise<void> {
  const whole = call.name === 'foreachPartition';
  const concurrency = checkConcurrency(call.name, options, 1);
  await collect(call, plan, { kind: 'foreach', fn: call.fn(fn, true), whole, concurrency });
}

/** The values of the pairs that `toPairs` makes, with the least or greatest keys. */
async function extremes(
  call: Call,
  plan: LogicalPlan,
  toPairs: (Narrow | Summary)[],
  limit: { count: number; descending: boolean },
): Promise<unknown[]> {
  if (checkWhole(call.name, 'the number of records', limit.count) === 0) return [];
  const best = new Extremes(limit.count, limit.descending);
  for (const pair of await collect(call, plan, ...toPairs, { kind: 'extremes', ...limit }))
    best.add(pair as Pair);
  return best.pairs().map(([, record]) => record);
}

export function ordered(
  call: Call,
  plan: LogicalPlan,
  count: number,
  key: unknown,
  descending: boolean,
): Promise<unknown[]> {
  const fn = call.key(key ?? ((record: unknown) => record));
  return extremes(call, plan, [{ kind: 'step', step: 'keyBy', fn }], { count, descending });
}

export async function takeSample(
  call: Call,
  plan: LogicalPlan,
  withReplacement: boolean,
  wanted: number,
  givenSeed?: number,
): Promise<unknown[]> {
  checkWhole('takeSample', 'the number of records', wanted);
  const seed = checkSeed('takeSample', givenSeed);
  const draw = (...first: Narrow[]): Promise<unknown[]> =>
    extremes(call, plan, [...first, { kind: 'shuffleKeys', seed }], {
      count: wanted,
      descending: false,
    });
  if (!checkBoolean('takeSample', 'its first argument, withReplacement,', withReplacement))
    return draw();
  const total = await count(call, plan);
  // Draws so many more than are wanted that falling short is as good as impossible.
  const mean = (wanted + 10 * Math.sqrt(wanted) + 50) / total;
  return total === 0 ? [] : draw({ kind: 'resample', seed: -1 - seed, mean });
}

/** Folds each partition with `add`, and then their results, in order, with `merge`. */
export async function fold(
  call: Call,
  plan: LogicalPlan,
  steps: { zero?: { value: unknown }; add: Merger; merge: unknown },
): Promise<unknown> {
  const { zero, add } = steps;
  const { session } = call;
  const { codec, accumulators } = session.shipping;
  checkFunction(call.name, steps.merge);
  const start = zero ? [session.shipping.copyOf(zero.value)] : [];
  const parts = await collect(call, plan, {
    kind: 'fold',
    zero: zero && call.zero(zero.value),
    add,
  });
  if (start.length + parts.length === 0)
    throw invalid(`${call.label}: the RDD is empty. fold gives its zero for an empty one`);
  const merge =
    add.check === undefined
      ? (steps.merge as Merge)
      : watchGrouping(steps.merge as Merge, {
          label: add.check,
          codec,
          uncounted: (work) => accumulators.uncounted(work),
          warn: (key, message) => session.warn(message, key),
        });
  return start.concat(parts).reduce((a, b) => merge(a, b));
}

export async function stats(call: Call, plan: LogicalPlan): Promise<Stats> {
  const parts = (await collect(call, plan, { kind: 'stats' })) as Moments[];
  const { count, sum, squares, min, max } = parts.reduce(mergeMoments, noMoments());
  return {
    count,
    sum,
    mean: sum / count,
    variance: squares / count,
    stdev: Math.sqrt(squares / count),
    min,
    max,
  };
}

export async function countEach(call: Call, plan: LogicalPlan): Promise<Map<unknown, unknown>> {
  const withOne = (record: unknown): Pair => [record, 1];
  const ones = step(call, plan, 'map', call.fn(withOne));
  const add = { fn: call.fn((a: number, b: number) => a + b) };
  return new Map((await collect(call, combined(call, ones, { add }, add))) as Pair[]);
}

/** Where keys are partitioned by hash, only one partition is read. */
export async function lookup(call: Call, plan: LogicalPlan, key: unknown): Promise<unknown[]> {
  const text = keyText(key);
  let input = await prepare(call, plan);
  if (input.hashed) {
    const bytes = Buffer.from(text, 'latin1');
    const partition = hashPartition(input.node.partitions, key, bytes, 0, bytes.length);
    input = onlyPartitions(call, input, [partition]);
  }
  return collectRecords(call, input, { kind: 'valuesOf', key: text });
}

/** The last value of each key. Keys that are equal by value make one entry. */
export async function collectAsMap(call: Call, plan: LogicalPlan): Promise<Map<unknown, unknown>> {
  const entries = (await collect(call, plan, { kind: 'step', step: 'pairs' })) as Pair[];
  const lastByKey = new Map(entries.map((pair) => [keyText(pair[0]), pair]));
  return new Map(lastByKey.values());
}

export async function save(
  call: Call,
  plan: LogicalPlan,
  sink: Sink,
  path: string,
  options?: SaveOptions,
): Promise<void> {
  const { session, label: name } = call;
  const { overwrite = false } = checkOptions(call.name, options, ['overwrite']);
  checkText(call.name, 'a path', path);
  checkBoolean(call.name, 'overwrite', overwrite);
  const target = await session.whileOpen(() => session.targetOf(path, overwrite), call);
  await session.save({ name, last: await prepare(call, plan), sink }, target);
}
