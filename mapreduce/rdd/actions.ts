// Each action adds a node or two that boil partitions down, runs them, and finishes on the driver.
import { download, targetOf, VANISHING_OUTPUT } from '../driver/output.ts';
import { watchGrouping } from '../plan/associativity.ts';
import type { Planned } from '../plan/builder.ts';
import { Extremes } from '../plan/extremes.ts';
import { type Moments, mergeMoments, noMoments } from '../plan/moments.ts';
import type { Merger, Narrow, Sink, Summary } from '../plan/nodes.ts';
import { keyText } from '../records/keys.ts';
import { hashPartition } from '../shuffle/routing.ts';
import {
  checkBoolean,
  checkConcurrency,
  checkFunction,
  checkOptions,
  checkSeed,
  checkText,
  checkWhole,
  invalid,
} from './checks.ts';
import type { Built, Call, Dataset } from './dataset.ts';
import { step } from './narrow.ts';
import { collectRecords, streamRecords } from './results.ts';
import { combined } from './shuffles.ts';
import type { ConcurrencyOptions, SaveOptions, Stats } from './types.ts';

type Merge = (a: unknown, b: unknown) => unknown;
type Pair = [unknown, unknown];

export function build(call: Call, dataset: Dataset): Promise<Built> {
  return call.session.whileOpen(() => call.session.planner.build(dataset, call), call);
}

function followedBy(call: Call, input: Planned, operations: (Narrow | Summary)[]): Planned {
  const builder = call.session.planner.builderFor(call);
  return operations.reduce((planned, operation) => builder.add(operation, [planned]), input);
}

function onlyPartitions(call: Call, input: Planned, partitions: number[]): Planned {
  const groups = partitions.map((partition) => [partition]);
  return call.session.planner
    .builderFor(call)
    .add({ kind: 'regroup', groups }, [input], groups.length);
}

/** The records of a dataset, after the operations if any are given. */
export async function collect(
  call: Call,
  dataset: Dataset,
  ...operations: (Narrow | Summary)[]
): Promise<unknown[]> {
  return collectRecords(call, followedBy(call, (await build(call, dataset)).planned, operations));
}

export async function* iterate(call: Call, dataset: Dataset): AsyncGenerator<unknown> {
  const { planned } = await build(call, dataset);
  for (let partition = 0; partition < planned.node.partitions; partition++) {
    yield* streamRecords(call, onlyPartitions(call, planned, [partition]));
  }
}

export async function count(call: Call, dataset: Dataset): Promise<number> {
  const counts = (await collect(call, dataset, { kind: 'count' })) as number[];
  return counts.reduce((total, part) => total + part, 0);
}

/** Starts with one partition, and then tries as many as the records so far suggest. */
export async function take(call: Call, dataset: Dataset, wanted: number): Promise<unknown[]> {
  checkWhole(call.name, 'the number of records', wanted);
  const { planned } = await build(call, dataset);
  let taken: unknown[] = [];
  for (let tried = 0; tried < planned.node.partitions && taken.length < wanted; ) {
    const missing = wanted - taken.length;
    const estimate = taken.length === 0 ? tried : Math.ceil((missing * tried) / taken.length);
    const length = Math.min(
      Math.max(1, Math.min(estimate, 4 * tried)),
      planned.node.partitions - tried,
    );
    const next = onlyPartitions(
      call,
      planned,
      Array.from({ length }, (_, index) => tried + index),
    );
    taken = taken.concat(
      await collectRecords(call, followedBy(call, next, [{ kind: 'limit', count: missing }])),
    );
    tried += length;
  }
  return taken.slice(0, wanted);
}

export async function first(call: Call, dataset: Dataset): Promise<unknown> {
  return onlyRecord(call, await take(call, dataset, 1), 'take(1)');
}

/** The greatest record, or the least. */
export async function extreme(
  call: Call,
  dataset: Dataset,
  key: unknown,
  isGreatest: boolean,
): Promise<unknown> {
  const records = await ordered(call, dataset, 1, key, isGreatest);
  return onlyRecord(call, records, isGreatest ? 'top(1)' : 'takeOrdered(1)');
}

function onlyRecord({ label }: Call, records: unknown[], alternative: string): unknown {
  if (records.length > 0) return records[0];
  throw invalid(`${label}: the RDD is empty. ${alternative} gives [] for an empty one`);
}

export async function foreach(
  call: Call,
  dataset: Dataset,
  fn: unknown,
  options?: ConcurrencyOptions,
): Promise<void> {
  const whole = call.name === 'foreachPartition';
  const concurrency = checkConcurrency(call.name, options, 1);
  await collect(call, dataset, { kind: 'foreach', fn: call.fn(fn, true), whole, concurrency });
}

/** The values of the pairs that `toPairs` makes, with the least or greatest keys. */
async function extremes(
  call: Call,
  dataset: Dataset,
  toPairs: (Narrow | Summary)[],
  limit: { count: number; descending: boolean },
): Promise<unknown[]> {
  if (checkWhole(call.name, 'the number of records', limit.count) === 0) return [];
  const best = new Extremes(limit.count, limit.descending);
  for (const pair of await collect(call, dataset, ...toPairs, { kind: 'extremes', ...limit }))
    best.add(pair as Pair);
  return best.pairs().map(([, record]) => record);
}

export function ordered(
  call: Call,
  dataset: Dataset,
  count: number,
  key: unknown,
  descending: boolean,
): Promise<unknown[]> {
  const fn = call.key(key ?? ((record: unknown) => record));
  return extremes(call, dataset, [{ kind: 'step', step: 'keyBy', fn }], { count, descending });
}

export async function takeSample(
  call: Call,
  dataset: Dataset,
  withReplacement: boolean,
  wanted: number,
  givenSeed?: number,
): Promise<unknown[]> {
  checkWhole('takeSample', 'the number of records', wanted);
  const seed = checkSeed('takeSample', givenSeed);
  const draw = (...first: Narrow[]): Promise<unknown[]> =>
    extremes(call, dataset, [...first, { kind: 'shuffleKeys', seed }], {
      count: wanted,
      descending: false,
    });
  if (!checkBoolean('takeSample', 'its first argument, withReplacement,', withReplacement))
    return draw();
  const total = await count(call, dataset);
  // Draws so many more than are wanted that falling short is as good as impossible.
  const mean = (wanted + 10 * Math.sqrt(wanted) + 50) / total;
  return total === 0 ? [] : draw({ kind: 'resample', seed: -1 - seed, mean });
}

/** Folds each partition with `add`, and then their results, in order, with `merge`. */
export async function fold(
  call: Call,
  dataset: Dataset,
  steps: { zero?: { value: unknown }; add: Merger; merge: unknown },
): Promise<unknown> {
  const { zero, add } = steps;
  const { session } = call;
  const { codec, ledger } = session.shipping;
  checkFunction(call.name, steps.merge);
  const start = zero ? [session.shipping.copyOf(zero.value)] : [];
  const parts = await collect(call, dataset, {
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
          aside: (work) => ledger.aside(work),
          warn: (key, message) => session.warn(message, key),
        });
  return start.concat(parts).reduce((a, b) => merge(a, b));
}

export async function stats(call: Call, dataset: Dataset): Promise<Stats> {
  const parts = (await collect(call, dataset, { kind: 'stats' })) as Moments[];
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

export async function countEach(call: Call, dataset: Dataset): Promise<Map<unknown, unknown>> {
  const ones = step(
    call,
    dataset,
    'map',
    call.fn((record: unknown) => [record, 1]),
  );
  const add = { fn: call.fn((a: number, b: number) => a + b) };
  return new Map((await collect(call, combined(call, ones, { add }, add))) as Pair[]);
}

/** Where keys are partitioned by hash, only one partition is read. */
export async function lookup(call: Call, dataset: Dataset, key: unknown): Promise<unknown[]> {
  const text = keyText(key);
  const { planned, hashed } = await build(call, dataset);
  const bytes = Buffer.from(text, 'latin1');
  const source = hashed
    ? onlyPartitions(call, planned, [
        hashPartition(planned.node.partitions, key, bytes, 0, bytes.length),
      ])
    : planned;
  return collectRecords(call, followedBy(call, source, [{ kind: 'valuesOf', key: text }]));
}

/** The last value of each key. Keys that are equal by value make one entry. */
export async function collectAsMap(call: Call, dataset: Dataset): Promise<Map<unknown, unknown>> {
  const entries = (await collect(call, dataset, { kind: 'step', step: 'pairs' })) as Pair[];
  return new Map(new Map(entries.map((pair) => [keyText(pair[0]), pair])).values());
}

export async function save(
  call: Call,
  dataset: Dataset,
  sink: Sink,
  path: string,
  options?: SaveOptions,
): Promise<void> {
  const { session, label: name } = call;
  const { client } = session.application;
  const { overwrite = false } = checkOptions(call.name, options, ['overwrite']);
  checkText(call.name, 'a path', path);
  checkBoolean(call.name, 'overwrite', overwrite);
  const target = await session.whileOpen(() => targetOf(client, path, overwrite), call);
  if (target.on === 'cluster' && !target.remote && session.isTemporary)
    session.warn(VANISHING_OUTPUT);
  const { planned: last } = await build(call, dataset);
  const output = target.on === 'cluster' ? target : undefined;
  await session.run({ name, last, sink, output }, async (result) => {
    if (!output) await download(client, result, target);
  });
}
