// The transformations that move records between partitions. Each is one or two exchanges, then a gather.
import type { Planned } from '../plan/builder.ts';
import { bucketsFor, partitionsFor } from '../plan/fitting.ts';
import type { Combining, GatherMode, Merger } from '../plan/nodes.ts';
import { checkBoolean, checkOptions, checkPartitions } from './checks.ts';
import type { BuildTools, Built, Call, Dataset } from './dataset.ts';
import { evenGroups, step } from './narrow.ts';
import type { SortOptions } from './types.ts';

/** An order of magnitude, as in Spark. */
const MAX_SQUEEZE = 10;

export interface KeyedShuffle {
  inputs: Dataset[];
  mode: GatherMode;
  combine?: Combining;
  partitions: number | undefined;
}

/** Brings together the pairs of each key. An input that already has them together is not moved. */
export function byKey(
  call: Call,
  { inputs, mode, combine, partitions: asked }: KeyedShuffle,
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
  return byKey(call, { inputs: [input], mode: { as: 'combined', merge }, combine, partitions });
}

/** Shuffles whole records as keys. */
export function asSets(
  call: Call,
  records: Dataset[],
  as: 'keys' | 'intersection' | 'difference',
  partitions?: number,
): Dataset {
  const inputs = records.map((input) => step(call, input, 'asKey'));
  if (as !== 'difference') return byKey(call, { inputs, mode: { as }, combine: {}, partitions });
  return step(call, byKey(call, { inputs, mode: { as }, partitions }), 'keys');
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
  const { ascending = true } = checkOptions(call.name, given, ['ascending']);
  const order = checkBoolean(call.name, 'ascending', ascending) ? 'ascending' : 'descending';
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

export function partitionBy(call: Call, input: Dataset, count: number): Dataset {
  checkPartitions('partitionBy', count);
  return call.dataset({
    inputs: [input],
    build([{ planned, hashed }], { builder }) {
      if (hashed && planned.node.partitions === count) {
        return {
          planned: builder.add({ kind: 'regroup', groups: evenGroups(count, count) }, [planned]),
          hashed,
        };
      }
      const keyed = builder.add({ kind: 'step', step: 'keyedPair' }, [planned]);
      const exchange = builder.add(
        { kind: 'exchange', buckets: count, route: 'hash', order: 'none' },
        [keyed],
      );
      return {
        planned: builder.add({ kind: 'gather', as: 'values' }, [exchange], count),
        hashed: true,
      };
    },
  });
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
