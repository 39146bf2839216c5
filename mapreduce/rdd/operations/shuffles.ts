// The transformations that move records between partitions. Each is one or two exchanges, then a gather.
import type { PhysicalPlan } from '../../plan/builder.ts';
import { bucketsFor, partitionsFor } from '../../plan/fitting.ts';
import type { Combining, GatherMode, Merger, Narrow } from '../../plan/nodes.ts';
import { checkBoolean, checkOptions, checkPartitions } from '../checks.ts';
import type { Call } from '../planning/call.ts';
import { type BuildTools, LogicalPlan } from '../planning/logical-plan.ts';
import type { KeySortOptions, SortOptions } from '../types.ts';
import { evenGroups, step } from './narrow.ts';

/** An order of magnitude, as in Spark. */
const MAX_PARTITION_RATIO = 10;
const GATHER_VALUES = { kind: 'gather', as: 'values' } as const;

/** Brings together the pairs of each key. An input that already has them together is not moved. */
export function byKey(
  call: Call,
  inputs: LogicalPlan[],
  mode: GatherMode,
  asked: number | undefined,
  combine?: Combining,
): LogicalPlan {
  if (asked !== undefined) checkPartitions(call.name, asked);
  return new LogicalPlan(call, inputs, async (sides, tools) => {
    const count = asked ?? inheritedCount(sides);
    const buckets =
      count ?? bucketsFor(Math.max(...sides.map(partitionsOf)), call.session.application.slots);
    const exchanges = sides.map((side) => {
      const local = side.hashed && partitionsOf(side) === count;
      const route = count === undefined ? 'mergeableHash' : 'hash';
      const exchange = { kind: 'exchange', route, order: 'ascending', combine, local } as const;
      return tools.builder.add({ ...exchange, buckets: local ? 1 : buckets }, [side]);
    });
    // These give bare keys, not pairs.
    const hashed = mode.as !== 'keys' && mode.as !== 'intersection';
    return gather(call, tools, exchanges, mode, { count, buckets, hashed });
  });
}

function partitionsOf({ node }: PhysicalPlan): number {
  return node.partitions;
}

/** The count of a side that need not move, unless that would squeeze a far larger side into it. */
function inheritedCount(sides: PhysicalPlan[]): number | undefined {
  const count = Math.max(0, ...sides.filter(({ hashed }) => hashed).map(partitionsOf));
  const largest = Math.max(...sides.map(partitionsOf));
  return largest < count * MAX_PARTITION_RATIO ? count : undefined;
}

export function combined(
  call: Call,
  input: LogicalPlan,
  combine: Combining,
  merge: Merger,
  partitions?: number,
): LogicalPlan {
  return byKey(call, [input], { as: 'combined', merge }, partitions, combine);
}

/** Shuffles whole records as keys. */
export function asSets(
  call: Call,
  records: LogicalPlan[],
  as: 'keys' | 'intersection' | 'difference',
  partitions?: number,
): LogicalPlan {
  const inputs = records.map((input) => step(call, input, 'asKey'));
  if (as !== 'difference') return byKey(call, inputs, { as }, partitions, {});
  return step(call, byKey(call, inputs, { as }, partitions), 'keys');
}

/** With no count given, the exchanges are run first, and the count follows from their size. */
async function gather(
  call: Call,
  { builder, measure }: BuildTools,
  exchanges: PhysicalPlan[],
  mode: GatherMode,
  { count, buckets, hashed }: { count?: number; buckets: number; hashed: boolean },
): Promise<PhysicalPlan> {
  const node = { kind: 'gather', ...mode } as const;
  if (count !== undefined) return builder.add(node, exchanges, count, { hashed });
  const bytes = await measure(exchanges);
  if (bytes === undefined)
    return builder.add({ ...node, fitted: true }, exchanges, buckets, { hashed });
  const fitted = partitionsFor(bytes, buckets, call.session.application.slots);
  return builder.add(node, exchanges, fitted, { hashed });
}

/** Sorts the values of pairs by their keys. Ties keep their order. */
export function sorted(
  call: Call,
  keyed: LogicalPlan,
  options: SortOptions | number | undefined,
  partitions: number | undefined,
): LogicalPlan {
  const [given, asked] = typeof options === 'number' ? [undefined, options] : [options, partitions];
  const order = orderOf(call, checkOptions(call.name, given, ['ascending']).ascending);
  if (asked !== undefined) checkPartitions(call.name, asked);
  return new LogicalPlan(call, [keyed], async ([parent], tools) => {
    const buckets = asked ?? bucketsFor(parent.node.partitions, call.session.application.slots);
    const exchange = tools.builder.rangeExchange(parent, buckets, order);
    return gather(call, tools, [exchange], GATHER_VALUES, { count: asked, buckets, hashed: false });
  });
}

export function partitionBy(
  call: Call,
  input: LogicalPlan,
  count: number,
  keyToNumber?: unknown,
): LogicalPlan {
  return partitioned(call, input, checkPartitions(call.name, count), keyToNumber);
}

/** With no count given, there are as many partitions as before. */
function partitioned(
  call: Call,
  input: LogicalPlan,
  asked: number | undefined,
  keyToNumber: unknown,
): LogicalPlan {
  const partitioner = keyToNumber === undefined ? undefined : call.fn(keyToNumber);
  const hashed = partitioner === undefined;
  return new LogicalPlan(call, [input], ([parent], { builder }) => {
    const count = asked ?? Math.max(1, parent.node.partitions);
    if (hashed && parent.hashed && parent.node.partitions === count) {
      const groups = evenGroups(count, count);
      return builder.add({ kind: 'regroup', groups }, [parent], count, { hashed });
    }
    const keyed = builder.add({ kind: 'step', step: 'keyedPair' }, [parent]);
    const exchange = builder.add(
      { kind: 'exchange', buckets: count, route: 'hash', partitioner, order: 'none' },
      [keyed],
    );
    return builder.add(GATHER_VALUES, [exchange], count, { hashed });
  });
}

export function sortedWithinPartitions<K>(
  call: Call,
  input: LogicalPlan,
  count: number | undefined,
  keyToNumber: unknown,
  options: KeySortOptions<K> | undefined,
): LogicalPlan {
  if (count !== undefined) checkPartitions(call.name, count);
  const { ascending, key } = checkOptions(call.name, options, ['ascending', 'key']);
  const order = orderOf(call, ascending);
  const keying: Narrow =
    key === undefined
      ? { kind: 'step', step: 'keyedPair' }
      : { kind: 'step', step: 'keyedPairBy', fn: call.key(key) };
  const unsorted = partitioned(call, input, count, keyToNumber);
  return new LogicalPlan(call, [unsorted], ([parent], { builder }) => {
    const sort = { kind: 'exchange', buckets: 1, route: 'hash', order, local: true } as const;
    const exchange = builder.add(sort, [builder.add(keying, [parent])]);
    return builder.add(GATHER_VALUES, [exchange], partitionsOf(parent), { hashed: parent.hashed });
  });
}

function orderOf({ name }: Call, ascending = true): 'ascending' | 'descending' {
  return checkBoolean(name, 'ascending', ascending) ? 'ascending' : 'descending';
}

export function repartition(call: Call, input: LogicalPlan, count: number): LogicalPlan {
  checkPartitions('repartition', count);
  const exchange = { kind: 'exchange', buckets: count, route: 'inTurn', order: 'none' } as const;
  return new LogicalPlan(call, [input], ([parent], { builder }) =>
    builder.add(GATHER_VALUES, [builder.add(exchange, [parent])], count),
  );
}
