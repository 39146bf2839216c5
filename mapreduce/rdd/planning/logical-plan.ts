import type { PhysicalPlan, PlanBuilder } from '../../plan/builder.ts';
import { invalid } from '../checks.ts';
import type { Call } from './call.ts';

export interface BuildTools {
  builder: PlanBuilder;
  /** Runs exchanges and gives their total size. Gives nothing when a plan is only being explained. */
  measure(exchanges: PhysicalPlan[]): Promise<number | undefined>;
}

/** Adds an operation's plan nodes after those of its inputs, and gives the last. */
export type Build = (
  inputs: PhysicalPlan[],
  tools: BuildTools,
) => PhysicalPlan | Promise<PhysicalPlan>;

/** What an RDD stands for: one operation on other logical plans. planner.ts explains its life. */
export class LogicalPlan {
  readonly call: Call;
  /** Inputs have lower ids than what is made from them. */
  readonly id: number;
  /** Dropped once it is built, so that a later action need not walk the lineage again. */
  operation: { inputs: LogicalPlan[]; build: Build; isUnion: boolean } | undefined;
  building: Promise<PhysicalPlan> | undefined;
  physical: PhysicalPlan | undefined;
  cache: number | undefined;
  checkpoint: 'none' | 'wanted' | 'taken' = 'none';

  constructor(call: Call, inputs: LogicalPlan[], build: Build, { isUnion = false } = {}) {
    if (inputs.some((input) => input.call.session !== call.session)) {
      throw invalid(
        `${call.name} was given an RDD of another connect(). Make both with the same one`,
      );
    }
    this.call = call;
    this.id = call.session.ids.next();
    this.operation = { inputs, build, isUnion };
  }

  persist(): void {
    this.cache ??= this.call.session.ids.next();
    if (this.physical) this.call.session.cacheAs(this.physical, this.cache);
  }

  unpersist(): void {
    if (this.cache !== undefined) this.call.session.free({ caches: [this.cache] });
    this.cache = undefined;
    if (this.physical) this.physical.node.cache = undefined;
  }
}
