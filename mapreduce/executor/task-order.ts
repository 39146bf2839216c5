import type { LocalNode } from '../../client/chunk-reader.ts';
import type { TaskInputs, TaskLaunch } from '../../protocol/jobs.ts';

/** What a worker sends its executor. The answer is `{ outcome }`. */
export interface TaskOrder {
  task: TaskLaunch & { inputs: TaskInputs };
  node: LocalNode;
  masterUrl: string;
  scratchDir: string;
  memoryBytes: number;
}
