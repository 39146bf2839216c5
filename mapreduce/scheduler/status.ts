import type { AttemptStatus, JobId, JobStatus, StageStatus } from '../../protocol/jobs.ts';
import type { Attempt, Job, Stage } from './core/graph.ts';
import type { RunningJob } from './running-job.ts';

export interface StatusOptions {
  totalSlots: number;
  /** Whether to list every attempt. */
  detailed: boolean;
}

/** Describes a job that has not ended. It has no graph until its input has been located. */
export function statusOf(
  job: RunningJob,
  graph: Readonly<Job> | undefined,
  { totalSlots, detailed }: StatusOptions,
): JobStatus {
  const { id, spec, submittedMs } = job.submission;
  const durationMs = Date.now() - submittedMs;
  const startMs = performance.now() - durationMs;
  const userCounters = new Map<string, number>();
  for (const [name, amount] of [...job.tallies.values()].flat()) {
    // A driver's accumulators have numbers for names, and mean nothing to anyone else.
    if (spec.independent) userCounters.set(name, (userCounters.get(name) ?? 0) + amount);
  }
  return {
    id,
    name: spec.name,
    owner: job.application.owner.user,
    state: 'running',
    submittedAt: new Date(submittedMs).toISOString(),
    durationMs,
    output: spec.output?.path,
    counters: countersOf(graph),
    userCounters: Object.fromEntries(userCounters),
    stages:
      graph?.stages.map((stage) => stageStatus(stage, detailed && ranFor(id, stage), startMs)) ??
      [],
    source: detailed ? spec.source : undefined,
    waitingFor: waitingFor(graph, totalSlots),
    warnings: [...job.warnings].map(([key, message]) => ({ key, message })),
  };
}

/** A stage that an earlier job ran in full is explained there. */
function ranFor(job: JobId, { tasks, isComplete }: Stage): boolean {
  return !isComplete || tasks.some(({ history }) => history.some((attempt) => attempt.job === job));
}

function waitingFor(graph: Readonly<Job> | undefined, totalSlots: number): string | undefined {
  if (!graph) return 'the nodes to report their chunks';
  if (graph.phase !== 'running' || graph.running.size > 0) return undefined;
  return totalSlots === 0
    ? 'a live node with a slot (see dfs cluster status)'
    : 'a free slot, as other jobs are using them (see dfs job list)';
}

function countersOf(graph: Readonly<Job> | undefined): JobStatus['counters'] {
  const tasks = { mapTasks: 0, dataLocalMapTasks: 0, reduceTasks: 0 };
  const extra = { rerunTasks: 0, speculativeTasks: 0 };
  const io = { localBytes: 0, remoteBytes: 0, shuffledBytes: 0, spills: 0 };
  for (const { history, stage } of graph?.stages.flatMap((stage) => stage.tasks) ?? []) {
    const attempts = history.filter((attempt) => attempt.job === graph?.id);
    for (const { speculative, reason } of attempts) {
      if (reason !== undefined) extra[speculative ? 'speculativeTasks' : 'rerunTasks']++;
    }
    const { result, local } = attempts.findLast((attempt) => attempt.result) ?? {};
    if (!result || stage.spec.role === 'probe') continue;
    tasks[stage.spec.role === 'map' ? 'mapTasks' : 'reduceTasks']++;
    if (stage.spec.role === 'map' && local) tasks.dataLocalMapTasks++;
    for (const name of Object.keys(io) as (keyof typeof io)[]) io[name] += result.io[name];
  }
  return { ...tasks, ...extra, ...io };
}

function stageStatus(stage: Stage, detailed: boolean, startMs: number): StageStatus {
  const { id, label, role, parents } = stage.spec;
  // A lost output that nothing needs any more is not work left to do.
  const needed = [...stage.children].some((child) => child.counts.waiting > 0);
  const hasWon = ({ state, history }: Stage['tasks'][number]): boolean =>
    state.kind === 'done' ||
    (state.kind === 'waiting' &&
      stage.spec.shared &&
      !needed &&
      history.some(({ result }) => result));
  return {
    id,
    label,
    role,
    parents,
    tasks: stage.tasks.length,
    done: stage.tasks.filter(hasWon).length,
    running: stage.counts.running,
    attempts: detailed
      ? stage.tasks.map(({ history }) => history.map((attempt) => attemptStatus(attempt, startMs)))
      : undefined,
  };
}

function attemptStatus(attempt: Attempt, jobStartMs: number): AttemptStatus {
  const { node, outcome, local, speculative, reason, startMs, endMs, result } = attempt;
  return {
    node,
    outcome,
    local,
    speculative,
    reason,
    startMs: Math.round(startMs - jobStartMs),
    durationMs: Math.round((endMs ?? performance.now()) - startMs),
    bytes: result?.bytes,
  };
}
