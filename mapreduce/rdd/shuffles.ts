// The transformations that move records between partitions. Each is one or two exchanges, then a gather.
import type { Planned } from '../plan/builder.ts';
import { bucketsFor, partitionsFor } from '../plan/fitting.ts';
import type { Combining, GatherMode, Merger, Narrow } from '../plan/nodes.ts';
import { checkBoolean, checkOptions, checkPartitions } from './checks.ts';
import type { BuildTools, Built, Call, Dataset } from './dataset.ts';
import { evenGroups, step } from './narrow.ts';
import type { KeySortOptions, SortOptions } from './types.ts';

/** An order of magnitude, as in Spark. */
const MAX_SQUEEZE = 10;

/** Brings together the pairs of each key. An input that already has them together is not moved. */
export function byKey(
  call: Call,
  inputs: Dataset[],
  mode: GatherMode,
  asked: number | undefined,
  combine?: Combining,
): Dataset {
  if (asked !== undefined) checkPartitions(call.name, asked);
  // These give bare keys, not pairs.
  const hashed = mode.as !== 'keys' && mode.as !== 'intersection';
  return call.dataset({
    inputs,
    async build(sides, tools) {
      const count = asked ?? inheritedCount(sides);
      const buckets =
        count ?? bucketsFor(Math.max(...sides.map(partitionsOf)), call.session.application.slots);
      const exchanges = sides.map((side) => {
        const local = side.hashed === true && partitionsOf(side) === count;
        const route = count === undefined ? 'mergeableHash' : 'hash';
        const exchange = { kind: 'exchange', route, order: 'ascending', combine, local } as const;
        return tools.builder.add({ ...exchange, buckets: local ? 1 : buckets }, [side.planned]);
      });
      return { planned: await gather(call, tools, exchanges, mode, count, buckets), hashed };
    },
  });
}

function partitionsOf({ planned }: Built): number {
  return planned.node.partitions;
}

/** The count of a side that need not move, unless that would squeeze a far larger side into it. */
function inheritedCount(sides: Built[]): number | undefined {
  const count = Math.max(0, ...sides.filter(({ hashed }) => hashed).map(partitionsOf));
  return sides.every((side) => partitionsOf(side) < count * MAX_SQUEEZE) ? count : undefined;
}

export function combined(
  call: Call,
  input: Dataset,
  combine: Combining,
  merge: Merger,
  partitions?: number,
): Dataset {
  return byKey(call, [input], { as: 'combined', merge }, partitions, combine);
}

/** Shuffles whole records as keys. */
export function asSets(
  call: Call,
  records: Dataset[],
  as: 'keys' | 'intersection' | 'difference',
  partitions?: number,
): Dataset {
  const inputs = records.map((input) => step(call, input, 'asKey'));
  if (as !== 'difference') return byKey(call, inputs, { as }, partitions, {});
  return step(call, byKey(call, inputs, { as }, partitions), 'keys');
}

/** With no count given, the exchanges are run first, and the count follows from their size. */
async function gather(
  call: Call,
  { builder, measure }: BuildTools,
  exchanges: Planned[],
  mode: GatherMode,
  count: number | undefined,
  buckets: number,
): Promise<Planned> {
  if (count !== undefined) return builder.add({ kind: 'gather', ...mode }, exchanges, count);
  const bytes = await measure(exchanges);
  if (bytes === undefined)
    return builder.add({ kind: 'gather', ...mode, fitted: true }, exchanges, buckets);
  const fitted = partitionsFor(bytes, buckets, call.session.application.slots);
  return builder.add({ kind: 'gather', ...mode }, exchanges, fitted);
}

/** Sorts the values of pairs by their keys. Ties keep their order. */
export function sorted(
  call: Call,
  keyed: Dataset,
  options: SortOptions | number | undefined,
  partitions: number | undefined,
): Dataset {
  const [given, asked] = typeof options === 'number' ? [undefined, options] : [options, partitions];
  const order = orderOf(call, checkOptions(call.name, given, ['ascending']).ascending);
  if (asked !== undefined) checkPartitions(call.name, asked);
  return call.dataset({
    inputs: [keyed],
    async build([{ planned }], tools) {
      const buckets = asked ?? bucketsFor(planned.node.partitions, call.session.application.slots);
      const exchange = tools.builder.rangeExchange(planned, buckets, order);
      return { planned: await gather(call, tools, [exchange], { as: 'values' }, asked, buckets) };
    },
  });
}

export function partitionBy(
  call: Call,
  input: Dataset,
  count: number,
  keyToNumber?: unknown,
): Dataset {
  return partitioned(call, input, checkPartitions(call.name, count), keyToNumber);
}

/** With no count given, there are as many partitions as before. */
function partitioned(
  call: Call,
  input: Dataset,
  asked: number | undefined,
  keyToNumber: unknown,
): Dataset {
  const partitioner = keyToNumber === undefined ? undefined : call.fn(keyToNumber);
  const hashed = partitioner === undefined;
  return call.dataset({
    inputs: [input],
    build([{ planned, hashed: wasHashed }], { builder }) {
      const count = asked ?? Math.max(1, planned.node.partitions);
      if (hashed && wasHashed && planned.node.partitions === count) {
        const groups = evenGroups(count, count);
        return { planned: builder.add({ kind: 'regroup', groups }, [planned]), hashed };
      }
      const keyed = builder.add({ kind: 'step', step: 'keyedPair' }, [planned]);
      const exchange = builder.add(
        { kind: 'exchange', buckets: count, route: 'hash', partitioner, order: 'none' },
        [keyed],
      );
      return { planned: builder.add({ kind: 'gather', as: 'values' }, [exchange], count), hashed };
    },
  });
}

export function sortedWithinPartitions<K>(
  call: Call,
  input: Dataset,
  count: number | undefined,
  keyToNumber: unknown,
  options: KeySortOptions<K> | undefined,
): Dataset {
  if (count !== undefined) checkPartitions(call.name, count);
  const { ascending, key } = checkOptions(call.name, options, ['ascending', 'key']);
  const order = orderOf(call, ascending);
  const keying: Narrow =
    key === undefined
      ? { kind: 'step', step: 'keyedPair' }
      : { kind: 'step', step: 'keyedPairBy', fn: call.key(key) };
  return call.dataset({
    inputs: [partitioned(call, input, count, keyToNumber)],
    build([{ planned, hashed }], { builder }) {
      const sort = { kind: 'exchange', buckets: 1, route: 'hash', order, local: true } as const;
      const exchange = builder.add(sort, [builder.add(keying, [planned])]);
      return { planned: builder.add({ kind: 'gather', as: 'values' }, [exchange]), hashed };
    },
  });
}

function orderOf({ name }: Call, ascending = true): 'ascending' | 'descending' {
  return checkBoolean(name, 'ascending', ascending) ? 'ascending' : 'descending';
}

export function repartition(call: Call, input: Dataset, count: number): Dataset {
  checkPartitions('repartition', count);
  return call.dataset({
    inputs: [input],
    build([{ planned }], { builder }) {
      const exchange = builder.add(
        { kind: 'exchange', buckets: count, route: 'inTurn', order: 'none' },
        [planned],
      );
      return { planned: builder.add({ kind: 'gather', as: 'values' }, [exchange], count) };
    },
  });
}
