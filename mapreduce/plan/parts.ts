// The names in an output folder, which are Hadoop's.
import type { TaskOutput, TaskResult } from '../../protocol/jobs.ts';
import type { JobOutput } from '../../protocol/scheduler-calls.ts';

export const SUCCESS_MARK = '_SUCCESS';

export function partName(partition: number, suffix = ''): string {
  return `part-${String(partition).padStart(5, '0')}${suffix}`;
}

/** The parts that a last stage's tasks have written, given in the order of their partitions. */
export function partsOf(
  results: Pick<TaskResult, 'output' | 'bytes'>[],
  { suffix, skipEmpty }: Pick<JobOutput, 'suffix' | 'skipEmpty'> = {},
): { name: string; output: TaskOutput }[] {
  const parts = results.flatMap(({ output, bytes }, partition) => {
    if (output.kind === 'parts') return output.parts;
    return skipEmpty && bytes === 0
      ? []
      : [{ name: partName(partition, suffix), output, isStandIn: false }];
  });
  return parts.filter(({ isStandIn }) => !isStandIn || parts.length === 1);
}
