// Which of the scheduler's doings are worth an event.
import type { JobHappening } from '../../protocol/events.ts';
import { headline } from '../../protocol/headline.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import type { Attempt } from './graph.ts';

/** A first attempt is no news. */
export function* launchOf({ task, node, speculative, reason }: Attempt): Generator<JobHappening> {
  if (reason === undefined) return;
  const { id: stage, role } = task.stage.spec;
  const kind = speculative ? 'speculated' : 'rerun';
  yield { kind, stage, role, task: task.partition, node, reason: headline(reason) };
}

export function* winOf({ task, node, speculative }: Attempt): Generator<JobHappening> {
  const { id: stage, role, shared } = task.stage.spec;
  if (speculative) yield { kind: 'overtook', stage, role, task: task.partition, node };
  if (shared && task.stage.isComplete) {
    yield { kind: 'stageDone', stage, role, tasks: task.stage.tasks.length };
  }
}

export function endOf({ name, state, durationMs, error }: JobStatus): JobHappening {
  if (state === 'succeeded') return { kind: 'jobSucceeded', name, durationMs };
  const kind = state === 'failed' ? 'jobFailed' : 'jobKilled';
  return { kind, name, reason: headline(error?.message ?? '') };
}
