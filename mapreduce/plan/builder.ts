import type { Exchange, Operation, PlanNode } from './nodes.ts';

/** Sampled keys for each bucket of a sort. More make the buckets more even. */
const SAMPLES_PER_BUCKET = 40;
const MAX_SAMPLES = 200_000;

/** A plan node on the driver, linked to its inputs, so that holding it keeps its lineage. */
export interface PhysicalPlan {
  readonly node: PlanNode;
  readonly inputs: readonly PhysicalPlan[];
  /** Its records are pairs, each in the partition that its key hashes to. */
  readonly hashed: boolean;
}

/** Numbers the plan nodes of one application. */
export class NodeIds {
  #last = 0;

  next(): number {
    return ++this.#last;
  }
}

/** Adds the nodes that one of the user's operations becomes. */
export class PlanBuilder {
  readonly #ids: NodeIds;
  readonly #label: string;
  readonly #onAdd: ((physical: PhysicalPlan) => void) | undefined;

  constructor(ids: NodeIds, label: string, onAdd?: (physical: PhysicalPlan) => void) {
    this.#ids = ids;
    this.#label = label;
    this.#onAdd = onAdd;
  }

  /** By default a node has as many partitions as its first input. */
  add(
    operation: Operation,
    inputs: PhysicalPlan[],
    partitions = inputs[0].node.partitions,
    { hashed = false } = {},
  ): PhysicalPlan {
    const place = { id: this.#ids.next(), inputs: inputs.map(({ node }) => node.id), partitions };
    const physical = { node: { ...operation, ...place, label: this.#label }, inputs, hashed };
    this.#onAdd?.(physical);
    return physical;
  }

  /** The partitions of all, one after another. */
  union(inputs: PhysicalPlan[]): PhysicalPlan {
    const starts: number[] = [];
    let partitions = 0;
    for (const { node } of inputs) {
      starts.push(partitions);
      partitions += node.partitions;
    }
    return this.add({ kind: 'union', starts }, inputs, partitions);
  }

  /** Makes a few records from each partition known to every task of a later stage. */
  sideInput(input: PhysicalPlan): PhysicalPlan {
    return this.add({ kind: 'exchange', buckets: 1, route: 'whole', order: 'none', probe: true }, [
      input,
    ]);
  }

  /** Sorts pairs into buckets that are in order among themselves, at bounds found by sampling. */
  rangeExchange(
    pairs: PhysicalPlan,
    buckets: number,
    order: Exclude<Exchange['order'], 'none'>,
  ): PhysicalPlan {
    const exchange = { kind: 'exchange', buckets, route: 'range', order } as const;
    if (buckets === 1) return this.add(exchange, [pairs]);
    // Three times its share from each partition, in case they differ in size.
    const wanted = Math.min(MAX_SAMPLES, 3 * SAMPLES_PER_BUCKET * buckets);
    const count = Math.ceil(wanted / Math.max(1, pairs.node.partitions));
    const samples = this.sideInput(this.add({ kind: 'sampleKeys', count }, [pairs]));
    const all = this.add({ kind: 'gather', as: 'values' }, [samples], 1);
    const bounds = this.add({ kind: 'bounds', buckets, descending: order === 'descending' }, [all]);
    return this.add(exchange, [pairs, this.sideInput(bounds)]);
  }
}

/** A node and all that it is made from, inputs first. */
export function lineageOf(last: PhysicalPlan): PhysicalPlan[] {
  const found = new Set([last]);
  for (const physical of found) for (const input of physical.inputs) found.add(input);
  return [...found].sort((a, b) => a.node.id - b.node.id);
}

/** The plan that ends in a node. */
export function nodesOf(last: PhysicalPlan): PlanNode[] {
  return lineageOf(last).map(({ node }) => node);
}
