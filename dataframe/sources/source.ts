import type { PhysicalPlan, PlanBuilder } from '../../mapreduce/plan/builder.ts';
import type { LogicalPlan } from '../../mapreduce/rdd/planning/logical-plan.ts';
import { MiB } from '../../protocol/limits.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import type { Expression } from '../sql/syntax.ts';
import type { Column } from '../sql/types.ts';
import type { Origin } from '../work.ts';

/** Rows that do not come from a query: files, an RDD or a cache. */
export interface Source {
  columns: Column[];
  /** Why each of some columns is text, for an error that may come of that. */
  textReasons?: Map<string, string>;
  scan(request: ScanRequest): Promise<Scanned>;
  badLines?(builder: PlanBuilder): PhysicalPlan;
}

interface ScanRequest {
  columns: Column[];
  /** Rows that fail these may be skipped. They are applied to the rest anyway. */
  filters: Expression[];
  build(plan: LogicalPlan): Promise<PhysicalPlan>;
}

interface Scanned {
  origin: Origin;
  /** At least one. */
  partitions: number;
  /** A guess at the size of the wanted columns. */
  bytes: number;
  note: string;
  chunks?: ChunkRef[][];
  input?: PhysicalPlan;
}

/** The guess where nothing is known of a partition's size. */
export const UNKNOWN_PARTITION_BYTES = 4 * MiB;
