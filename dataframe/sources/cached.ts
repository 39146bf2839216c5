import type { LogicalPlan } from '../../mapreduce/rdd/planning/logical-plan.ts';
import type { Column } from '../sql/types.ts';
import { type Source, UNKNOWN_PARTITION_BYTES } from './source.ts';

export function cachedSource(plan: LogicalPlan, columns: Column[]): Source {
  return {
    columns,
    async scan({ build }) {
      const input = await build(plan);
      const { id, partitions } = input.node;
      const bytes = partitions * UNKNOWN_PARTITION_BYTES;
      return {
        origin: { kind: 'batches', input: id },
        input,
        partitions,
        bytes,
        note: 'read the cache',
      };
    },
  };
}
