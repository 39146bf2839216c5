// What the scheduler reports to the cluster's event feed, which the log and the dashboard show.

import { headline } from '../../base/headline.ts';
import type { JobAnnouncement } from '../../protocol/events.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import type { Attempt } from './core/graph.ts';

/** Only reruns and speculative attempts are announced. */
export function* launchEvents(attempt: Attempt): Generator<JobAnnouncement> {
  const { task, node, speculative, reason } = attempt;
  if (reason === undefined) return;
  const { id: stage, role } = task.stage.spec;
  const kind = speculative ? 'speculated' : 'rerun';
  yield { kind, stage, role, task: task.partition, node, reason: headline(reason) };
}

export function* winEvents({ task, node, speculative }: Attempt): Generator<JobAnnouncement> {
  const { id: stage, role, shared } = task.stage.spec;
  if (speculative) yield { kind: 'overtook', stage, role, task: task.partition, node };
  if (shared && task.stage.isComplete) {
    yield { kind: 'stageDone', stage, role, tasks: task.stage.tasks.length };
  }
}

export function endEvent({ name, state, durationMs, error }: JobStatus): JobAnnouncement {
  if (state === 'succeeded') return { kind: 'jobSucceeded', name, durationMs };
  const kind = state === 'failed' ? 'jobFailed' : 'jobKilled';
  return { kind, name, reason: headline(error?.message ?? '') };
}
