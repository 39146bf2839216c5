// What the scheduling core knows: jobs made of stages, made of tasks, tried in attempts.
import type {
  ApplicationId,
  AttemptId,
  AttemptOutcome,
  CacheKey,
  JobId,
  Tally,
  TaskResult,
} from '../../../protocol/jobs.ts';
import type { StageSpec } from '../../../protocol/scheduler-calls.ts';
import type { NodeId } from '../../../protocol/storage.ts';
import { TaskQueue } from './task-queue.ts';

export interface Attempt {
  readonly id: AttemptId;
  readonly task: Task;
  /** Stages are shared, but each attempt runs for one job, and ends with it. */
  readonly job: JobId;
  readonly node: NodeId;
  readonly local: boolean | undefined;
  readonly speculative: boolean;
  readonly reason: string | undefined;
  readonly startMs: number;
  endMs?: number;
  outcome: AttemptOutcome;
  result?: TaskResult;
}

export type Winner = Attempt & { result: TaskResult };

export type TaskState =
  | { kind: 'waiting'; reason?: string }
  | { kind: 'running'; attempts: Attempt[] }
  | { kind: 'done'; winner: Winner };

export interface Task {
  readonly stage: Stage;
  readonly partition: number;
  /** The nodes that held its input chunks when its job was submitted. */
  holders: readonly NodeId[];
  readonly history: Attempt[];
  state: TaskState;
  /** The node of each attempt that failed by its own fault since the task last succeeded. */
  failedOn: NodeId[];
  /** The node of each input that it could not read, since then. */
  unreadableFrom: NodeId[];
  /** A hash of its last output, which shows whether a rerun gave the same records. */
  fingerprint?: number;
}

/** A stage as submitted, with its tasks' chunks looked up. */
export interface PlacedStage extends StageSpec {
  holders: NodeId[][];
}

export class Stage {
  /** The latest job's, since what is cached can change from one job to the next. */
  spec: StageSpec;
  readonly application: Application;
  /** Set if it is that job's alone. */
  readonly job: JobId | undefined;
  /** Whether an earlier master ran it, and no job has needed it since. */
  isRestored = false;
  readonly parents: Stage[];
  readonly children = new Set<Stage>();
  readonly tasks: Task[];
  readonly queue = new TaskQueue<Task>();
  readonly counts = { waiting: 0, running: 0, done: 0 };
  /** How long each winning attempt took. */
  readonly durationsMs: number[] = [];
  totalMs = 0;
  /** The id of its latest winning attempt, so it changes whenever the stage's output does. */
  version = 0;
  /** Whether its number of tasks is still to be fitted to its input. */
  unfitted: boolean;

  constructor(
    application: Application,
    { holders, ...spec }: PlacedStage,
    parents: Stage[],
    job?: JobId,
  ) {
    this.spec = spec;
    this.job = job;
    this.application = application;
    this.parents = parents;
    this.unfitted = spec.fitted;
    for (const parent of parents) parent.children.add(this);
    this.tasks = holders.map((nodes, partition) => ({
      stage: this,
      partition,
      holders: nodes,
      history: [],
      state: { kind: 'waiting' },
      failedOn: [],
      unreadableFrom: [],
    }));
    this.counts.waiting = this.tasks.length;
    for (const task of this.tasks) this.queue.add(task);
  }

  get isComplete(): boolean {
    return this.counts.done === this.tasks.length;
  }

  get hasInputs(): boolean {
    return this.parents.every((parent) => parent.isComplete);
  }

  get winners(): Winner[] {
    return this.tasks.flatMap(({ state }) => (state.kind === 'done' ? [state.winner] : []));
  }

  /** The only way that a task changes state, so that the counts and the queue stay true. */
  move(task: Task, state: TaskState): void {
    this.counts[task.state.kind]--;
    this.counts[state.kind]++;
    task.state = state;
    if (state.kind === 'done') this.version = state.winner.id;
    if (state.kind === 'waiting') this.queue.add(task);
  }

  /** Drops the tasks from `count` on. None may have started. */
  fit(count: number): void {
    this.tasks.length = count;
    this.counts.waiting = count;
    this.queue.clear();
    for (const task of this.tasks) this.queue.add(task);
    this.unfitted = false;
  }

  /** The stages that read this one's output, directly or not. */
  descendants(): Set<Stage> {
    const found = new Set(this.children);
    for (const stage of found) for (const child of stage.children) found.add(child);
    return found;
  }
}

/** The attempt that has made a file, and the node that holds it. */
export type Maker = Pick<Attempt, 'id' | 'node'>;

interface CacheEntry {
  readonly attempt: Maker;
  /** What was counted while making it. */
  readonly tally: Tally;
  /** The shuffles that it may have been computed from. */
  readonly sources: readonly Stage[];
}

/** What the jobs of one driver share. */
export interface Application {
  readonly id: ApplicationId;
  readonly shuffles: Map<number, Stage>;
  readonly caches: Map<CacheKey, CacheEntry>;
  /** The last stages of jobs that an earlier master ran, until those are submitted again. */
  readonly restored: Map<JobId, Stage>;
}

export interface Job {
  readonly id: JobId;
  readonly application: Application;
  /** Parents first. */
  readonly stages: readonly Stage[];
  readonly last: Stage;
  readonly running: Set<Attempt>;
  /** The stages that it needs and that can run now. */
  runnable: Stage[];
  /** `finishing` while its output is published or collected; nothing runs for it meanwhile. */
  phase: 'running' | 'finishing';
}

/**
 * The stages whose waiting tasks a job needs and can run. This one rule is also all of recovery:
 * a lost output puts its task back to waiting, and it runs again only if something waits on it.
 */
export function runnableStages(job: Job): Stage[] {
  const needed = new Set([job.last]);
  const runnable: Stage[] = [];
  for (const stage of needed) {
    if (stage.counts.waiting === 0) continue;
    if (stage.hasInputs) runnable.push(stage);
    else for (const parent of stage.parents) needed.add(parent);
  }
  return runnable;
}
