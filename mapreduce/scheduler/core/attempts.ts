import type { World } from '../../../base/world.ts';
import type { AttemptId, AttemptOutcome, CacheKey, TaskResult } from '../../../protocol/jobs.ts';
import type { NodeId } from '../../../protocol/storage.ts';
import type { SchedulerEffect } from './events.ts';
import type { Application, Attempt, Job, Maker, Stage, Task, Winner } from './graph.ts';
import { Progress, type ProgressRow } from './progress.ts';
import type { Slots } from './slots.ts';

/** The life of attempts and of their outputs: every transition of a task is made here. */
export class Attempts {
  /** Set when a change may have altered which stages can run. */
  stagesChanged = false;
  readonly progress = new Progress();
  readonly #world: World;
  readonly #slots: Slots;
  readonly #emit: (effect: SchedulerEffect) => void;
  readonly #running = new Map<AttemptId, { attempt: Attempt; job: Job }>();
  /** The winners whose output is a file on a node. */
  readonly #files = new Map<NodeId, Set<Attempt>>();
  #lastId: number;

  constructor(world: World, slots: Slots, emit: (effect: SchedulerEffect) => void, lastId: number) {
    this.#lastId = lastId;
    this.#world = world;
    this.#slots = slots;
    this.#emit = emit;
  }

  /** Undefined for an attempt that has already ended, so that a late report from it is ignored. */
  running(id: AttemptId): Attempt | undefined {
    return this.#running.get(id)?.attempt;
  }

  allRunning(): Set<Attempt> {
    return new Set([...this.#running.values()].map(({ attempt }) => attempt));
  }

  launch(task: Task, job: Job, node: NodeId, local: boolean | undefined): void {
    const { state } = task;
    const rivals = state.kind === 'running' ? state.attempts : [];
    const attempt: Attempt = {
      id: ++this.#lastId,
      task,
      job: job.id,
      node,
      local,
      speculative: rivals.length > 0,
      reason: state.kind === 'waiting' ? state.reason : `it was slow on ${rivals[0].node}`,
      startMs: this.#world.now(),
      outcome: 'running',
    };
    task.history.push(attempt);
    task.stage.move(task, { kind: 'running', attempts: [...rivals, attempt] });
    job.running.add(attempt);
    this.#running.set(attempt.id, { attempt, job });
    this.#slots.take(attempt);
    this.#emit({ kind: 'launch', attempt });
  }

  /** The first attempt to succeed wins its task, and any rival is stopped. */
  win(attempt: Attempt, result: TaskResult): void {
    const { task } = attempt;
    const { stage } = task;
    const { job } = this.#running.get(attempt.id) as { job: Job };
    for (const rival of runningOf(task)) {
      if (rival !== attempt) this.cancel(rival, 'another attempt won');
    }
    this.#retire(attempt, 'succeeded');
    const winner = Object.assign(attempt, { result });
    if (task.fingerprint !== undefined && task.fingerprint !== result.fingerprint) {
      this.#invalidateDescendants(stage, job);
    }
    task.fingerprint = result.fingerprint;
    this.#finish(winner);
    this.#keepCaches(winner);
    this.progress.noteTask(task);
    this.#emit({ kind: 'won', attempt: winner });
  }

  restore(application: Application, rows: ProgressRow[], held: Set<AttemptId>): void {
    this.progress.restore(application, rows, this.#world.now(), (winner) => {
      this.#finish(winner);
      if (winner.result.output.kind !== 'file' || held.has(winner.id)) return;
      this.undo(winner.task, `its output was lost with ${winner.node}`);
    });
    this.dropCaches(application, (_key, { id }) => !held.has(id));
  }

  /** Ends an attempt without a result. Its task waits again, unless a rival is still running. */
  end(attempt: Attempt, outcome: 'failed' | 'lost' | 'cancelled', reason: string): void {
    const { task } = attempt;
    this.#retire(attempt, outcome);
    const attempts = runningOf(task).filter((other) => other !== attempt);
    if (attempts.length > 0) task.stage.move(task, { kind: 'running', attempts });
    else this.#wait(task, reason);
  }

  cancel(attempt: Attempt, reason: string): void {
    this.end(attempt, 'cancelled', reason);
    this.#emit({ kind: 'cancel', attempt });
  }

  /** Makes a task wait again, whatever it had done or was doing. */
  undo(task: Task, reason: string): void {
    for (const attempt of runningOf(task)) this.cancel(attempt, reason);
    if (task.state.kind !== 'done') return;
    const { winner } = task.state;
    this.progress.noteTask(task);
    if (this.#files.get(winner.node)?.delete(winner))
      this.#emit({ kind: 'discard', attempt: winner });
    this.#wait(task, reason);
  }

  loseFilesOn(node: NodeId): void {
    const winners = this.#files.get(node) ?? [];
    this.#files.delete(node);
    for (const { task } of winners) this.undo(task, `its output was lost with ${node}`);
  }

  dropCaches(
    application: Application,
    test: (key: CacheKey, attempt: Maker, sources: readonly Stage[]) => boolean,
  ): void {
    for (const [key, { attempt, sources }] of application.caches) {
      if (!test(key, attempt, sources)) continue;
      application.caches.delete(key);
      this.progress.noteCache(application, key);
      this.#emit({ kind: 'discard', attempt, application: application.id, cache: key });
    }
  }

  /** Takes a stage out of the graph. With `keepFiles`, somebody else will remove its outputs. */
  dropStage(stage: Stage, keepFiles: boolean): void {
    this.progress.noteDropped(stage);
    for (const parent of stage.parents) parent.children.delete(stage);
    for (const winner of stage.winners) {
      const isFile = this.#files.get(winner.node)?.delete(winner);
      if (isFile && !keepFiles) this.#emit({ kind: 'discard', attempt: winner });
    }
  }

  /**
   * A rerun gave different records, which happens when user code is not deterministic. Keeping
   * some partitions made from the old records and some from the new would lose or double rows.
   */
  #invalidateDescendants(changed: Stage, job: Job): void {
    const stale = changed.descendants();
    // Other jobs may share the stage, under another number.
    const reason = `stage ${job.stages.indexOf(changed) + 1} of job ${job.id} gave other records when it ran again`;
    for (const stage of stale) {
      for (const task of stage.tasks) {
        this.undo(task, reason);
        if (task.fingerprint !== undefined) this.progress.noteTask(task);
        task.fingerprint = undefined;
      }
    }
    this.dropCaches(changed.application, (_key, _attempt, sources) =>
      sources.some((source) => source === changed || stale.has(source)),
    );
  }

  #finish(winner: Winner): void {
    const { node, result, task, startMs, endMs = startMs } = winner;
    const { stage } = task;
    stage.move(task, { kind: 'done', winner });
    stage.durationsMs.push(endMs - startMs);
    stage.totalMs += endMs - startMs;
    if (stage.isComplete) this.stagesChanged = true;
    if (result.output.kind === 'file') {
      this.#files.set(node, (this.#files.get(node) ?? new Set()).add(winner));
    }
  }

  #keepCaches(winner: Winner): void {
    const { application, parents: sources } = winner.task.stage;
    for (const [key, tally] of winner.result.cached) {
      if (application.caches.has(key)) {
        this.#emit({ kind: 'discard', attempt: winner, application: application.id, cache: key });
      } else {
        application.caches.set(key, { attempt: winner, tally, sources });
        this.progress.noteCache(application, key);
      }
    }
  }

  #wait(task: Task, reason: string): void {
    task.stage.move(task, { kind: 'waiting', reason });
    this.stagesChanged = true;
  }

  #retire(attempt: Attempt, outcome: AttemptOutcome): void {
    attempt.outcome = outcome;
    attempt.endMs = this.#world.now();
    this.#running.get(attempt.id)?.job.running.delete(attempt);
    this.#running.delete(attempt.id);
    this.#slots.release(attempt);
  }
}

function runningOf({ state }: Task): Attempt[] {
  return state.kind === 'running' ? state.attempts : [];
}
