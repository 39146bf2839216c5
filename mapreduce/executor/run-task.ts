import { isNativeError } from 'node:util/types';
import { HyraxError } from '../../protocol/errors.ts';
import type { TaskOutcome, TaskResult } from '../../protocol/jobs.ts';
import { describe } from '../records/describe.ts';
import { compute } from './compute.ts';
import type { Library } from './library.ts';
import { writeOutput } from './sinks.ts';
import { Task } from './task.ts';
import type { TaskOrder } from './task-order.ts';

const MAX_MESSAGE = 2000;

/** Runs one attempt, until it ends or `interrupted` rejects. */
export async function runTask(
  order: TaskOrder,
  library: Library,
  interrupted: Promise<never>,
): Promise<TaskOutcome> {
  let task: Task | undefined;
  const work = async (): Promise<TaskResult> => {
    const { bytesRead } = library.client.chunks;
    const before = { ...bytesRead };
    const endTally = library.handles.tallyApart();
    task = new Task(order, library, await library.plan(order.task.plan), compute);
    const written = await writeOutput(task);
    if (task.unreadable) throw new Error(task.unreadable.message);
    task.end();
    const [localBytes, remoteBytes] = [
      bytesRead.local - before.local,
      bytesRead.remote - before.remote,
    ];
    return {
      ...written,
      tally: endTally(),
      cached: task.cached,
      io: { localBytes, remoteBytes, ...task.io },
      warnings: [...task.warnings],
    };
  };
  try {
    return { result: await Promise.race([work(), interrupted]) };
  } catch (error) {
    if (task?.unreadable) return { failure: { kind: 'unreadable', ...task.unreadable } };
    const message = headline(error).slice(0, MAX_MESSAGE);
    const frames = library.userFrames(order.task.plan, error);
    return { failure: { kind: 'error', message, frames, input: task?.failedInput } };
  }
}

function headline(error: unknown): string {
  if (error instanceof HyraxError) return error.message;
  if (isNativeError(error) || error instanceof Error) return `${error.name}: ${error.message}`;
  return `${describe(error)} was thrown`;
}
