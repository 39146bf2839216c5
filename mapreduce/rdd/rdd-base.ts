// `RDD` is one class to its users, written as a chain of four with a family of calls in each:
// RddBase (caching and plans), RddActions, RddPairs and RDD (the other transformations).
// They hold only types and documentation. The work is in operations/, and planning/planner.ts
// explains how an RDD becomes a job.
import { describe } from '../records/describe.ts';
import { invalid } from './checks.ts';
import { refuseExtraArguments } from './extra-arguments.ts';
import { prepare } from './operations/actions.ts';
import { Call } from './planning/call.ts';
import { describePlan } from './planning/debug.ts';
import type { LogicalPlan } from './planning/logical-plan.ts';
import { explain } from './planning/planner.ts';
import { answerPySparkNames, RDD_COUNTERPARTS } from './pyspark-names.ts';
import { markDriverOnly } from './session/shipping.ts';
import type { StorageLevel } from './types.ts';

const STORAGE_LEVELS: StorageLevel[] = ['MEMORY_ONLY', 'MEMORY_AND_DISK', 'DISK_ONLY'];

export class RddBase {
  readonly #plan: LogicalPlan;

  /** @internal */
  constructor(plan: LogicalPlan) {
    this.#plan = plan;
    markDriverOnly(
      this,
      'an RDD cannot be used inside a task. Use a join, or collect it and broadcast the result',
    );
  }

  /** @internal */
  static planOf(rdd: RddBase): LogicalPlan {
    return rdd.#plan;
  }

  /**
   * Keeps each partition on the node that next computes it.
   * @example const errors = lines.filter((line) => line.includes('ERROR')).cache();
   */
  cache(): this {
    if (this.#plan.cache === undefined) this.#plan.persist();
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
    this.#plan.unpersist();
    return this;
  }

  /**
   * Has the next action store the records with replicas, and then forget how they were made.
   * @example await pairs.checkpoint().count();
   */
  checkpoint(): this {
    if (this.#plan.checkpoint === 'none') this.#plan.checkpoint = 'wanted';
    return this;
  }

  /**
   * The number of partitions. Where that follows the size of a shuffle, this runs the shuffle, and
   * actions then reuse it.
   * @example await sc.range(100, 4).getNumPartitions(); // 4
   */
  async getNumPartitions(): Promise<number> {
    return (await prepare(...begin(this, 'getNumPartitions'))).node.partitions;
  }

  /**
   * The stages that would compute it, with your source lines. It runs none of them.
   * @example console.log(await words.distinct().toDebugString());
   */
  async toDebugString(): Promise<string> {
    return describePlan(await explain(this.#plan));
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `RDD (${this.#plan.call.label})`;
  }
}

refuseExtraArguments(RddBase.prototype);
answerPySparkNames(RddBase.prototype, RDD_COUNTERPARTS);

/** @internal The first two arguments of every operation: the user's call, and what it is made on. */
export function begin(rdd: RddBase, name: string): [Call, LogicalPlan] {
  const plan = RddBase.planOf(rdd);
  return [new Call(plan.call.session, name), plan];
}

/** @internal The same, for an operation on two RDDs. */
export function beginWith(rdd: RddBase, name: string, other: unknown): [Call, LogicalPlan[]] {
  const [call, plan] = begin(rdd, name);
  if (other instanceof RddBase) return [call, [plan, RddBase.planOf(other)]];
  throw invalid(
    `${name} needs another RDD, and was given ${describe(other)}. sc.parallelize makes one of an array`,
  );
}
