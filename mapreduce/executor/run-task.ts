import { isNativeError } from 'node:util/types';
import { HyraxError } from '../../protocol/errors.ts';
import type { TaskOutcome, TaskResult } from '../../protocol/jobs.ts';
import { warningOf } from '../closures/executor/changes.ts';
import { membersOf } from '../plan/stages.ts';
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
    const { plan, changes } = await library.startAttempt(order.task.plan);
    const attempt = new Task(order, library, plan, compute);
    task = attempt;
    const written = await library.leftovers.track(
      () => writeOutput(attempt),
      (problem) => {
        const message = `${callsOf(attempt)} ${problem}`;
        attempt.warn(`leftovers ${callsOf(attempt)}`, message);
      },
    );
    for (const watch of changes()) {
      // With one task there is no other copy, but a callback's effects are still lost to the driver.
      if (order.task.partitions > 1 || watch.changes === 'any')
        task.warn(watch.subject, warningOf(watch));
    }
    for (const [key, message] of library.takeWarnings()) task.warn(key, message);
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
    const message = [headline(error).slice(0, MAX_MESSAGE), ...library.explain(error)].join('. ');
    const frames = library.userFrames(order.task.plan, error);
    return { failure: { kind: 'error', message, frames, input: task?.failedInput } };
  }
}

/** The user's calls that a task runs, such as "map at top.ts:3 or foreach at top.ts:4". */
function callsOf(task: Task): string {
  const { members } = membersOf(task.node(task.launch.stage), task.plan.byId);
  const withCode = members.filter((node) => 'fn' in node && node.fn !== undefined);
  return [...new Set((withCode.length > 0 ? withCode : members).map(({ label }) => label))].join(
    ' or ',
  );
}

function headline(error: unknown): string {
  if (error instanceof HyraxError) return error.message;
  if (isNativeError(error) || error instanceof Error) return `${error.name}: ${error.message}`;
  return `${describe(error)} was thrown`;
}
