// `RDD` is one class to its users, written as a chain of four with a family of calls in each:
// RddBase (caching and plans), RddActions, RddPairs and RDD (the other transformations).
// They hold only types and documentation. The work is in actions.ts, narrow.ts and shuffles.ts.
import { describe } from '../records/describe.ts';
import { build } from './actions.ts';
import { invalid } from './checks.ts';
import { Call, type Dataset } from './dataset.ts';
import { describePlan } from './debug.ts';
import { answerPySparkNames, RDD_COUNTERPARTS } from './pyspark-names.ts';
import { markDriverOnly } from './shipping.ts';
import { refuseSurplusArguments } from './surplus.ts';
import type { StorageLevel } from './types.ts';

const STORAGE_LEVELS: StorageLevel[] = ['MEMORY_ONLY', 'MEMORY_AND_DISK', 'DISK_ONLY'];

export class RddBase {
  readonly #dataset: Dataset;

  /** @internal */
  constructor(dataset: Dataset) {
    this.#dataset = dataset;
    markDriverOnly(
      this,
      'an RDD cannot be used inside a task. Use a join, or collect it and broadcast the result',
    );
  }

  /** @internal */
  static datasetOf(rdd: RddBase): Dataset {
    return rdd.#dataset;
  }

  /**
   * Keeps each partition on the node that next computes it.
   * @example const errors = lines.filter((line) => line.includes('ERROR')).cache();
   */
  cache(): this {
    const { session, cache } = this.#dataset;
    if (cache === undefined) session.setCache(this.#dataset, session.ids.next());
    return this;
  }

  /**
   * The same as `cache`, whichever level is named.
   * @example words.persist();
   */
  persist(level?: StorageLevel): this {
    if (level === undefined || STORAGE_LEVELS.includes(level)) return this.cache();
    throw invalid(
      `persist takes no level or one of ${STORAGE_LEVELS.join(', ')}, and was given ${describe(level)}. For replicas, use checkpoint()`,
    );
  }

  /**
   * Frees the partitions that `cache` kept.
   * @example words.unpersist();
   */
  unpersist(): this {
    this.#dataset.session.setCache(this.#dataset, undefined);
    return this;
  }

  /**
   * Has the next action store the records with replicas, and then forget how they were made.
   * @example await pairs.checkpoint().count();
   */
  checkpoint(): this {
    if (this.#dataset.checkpoint === 'none') this.#dataset.checkpoint = 'wanted';
    return this;
  }

  /**
   * The number of partitions. Where that follows the size of a shuffle, this runs the shuffle, and
   * actions then reuse it.
   * @example await sc.range(100, 4).getNumPartitions(); // 4
   */
  async getNumPartitions(): Promise<number> {
    return (await build(...begin(this, 'getNumPartitions'))).planned.node.partitions;
  }

  /**
   * The stages that would compute it, with your source lines. It runs none of them.
   * @example console.log(await words.distinct().toDebugString());
   */
  async toDebugString(): Promise<string> {
    return describePlan((await this.#dataset.session.planner.sketch(this.#dataset)).planned);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `RDD (${this.#dataset.call.label})`;
  }
}

refuseSurplusArguments(RddBase.prototype);
answerPySparkNames(RddBase.prototype, RDD_COUNTERPARTS);

/** @internal The first two arguments of every operation: the user's call, and what it is made on. */
export function begin(rdd: RddBase, name: string): [Call, Dataset] {
  const dataset = RddBase.datasetOf(rdd);
  return [new Call(dataset.session, name), dataset];
}

/** @internal The same, for an operation on two RDDs. */
export function beginWith(rdd: RddBase, name: string, other: unknown): [Call, Dataset[]] {
  const [call, dataset] = begin(rdd, name);
  if (other instanceof RddBase) return [call, [dataset, RddBase.datasetOf(other)]];
  throw invalid(
    `${name} needs another RDD, and was given ${describe(other)}. sc.parallelize makes one of an array`,
  );
}
