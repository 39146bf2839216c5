// The scheduling core decides what runs where, and what runs again. It does no I/O: ../jobs.ts
// feeds it events and carries out the effects that it returns.
//
// State       Jobs, made of stages, made of tasks (graph.ts). A task is waiting, running or done.
//             The jobs of one application share its shuffle stages and its cached partitions.
// Events      A node joins or is lost, a job is submitted or ends, an attempt ends, time passes,
//             an earlier master's finished work is restored (progress.ts).
// Effects     Launch or cancel an attempt, discard an output, a job is complete or has failed.
// Invariants  A node never runs more attempts than it has slots. A done task has one winning
//             attempt. A task starts only when its stage's parents are complete. A lost output
//             puts its task back to waiting, and there is no other recovery path.

import type { World } from '../../../base/world.ts';
import type {
  ApplicationId,
  JobId,
  OutputRef,
  TaskError,
  TaskFailure,
} from '../../../protocol/jobs.ts';
import type { NodeId } from '../../../protocol/storage.ts';
import { partitionsFor } from '../../plan/fitting.ts';
import { Attempts } from './attempts.ts';
import { Dispatcher } from './dispatcher.ts';
import type { SchedulerEffect, SchedulerEvent } from './events.ts';
import {
  type Application,
  type Attempt,
  type Job,
  type Maker,
  type PlacedStage,
  runnableStages,
  Stage,
} from './graph.ts';
import { lastWinnerOf, type Progress } from './progress.ts';
import { Slots } from './slots.ts';

/** A task that fails this often by its own fault fails its job. */
const MAX_FAILURES = 4;
/** Unreadable inputs are not a task's fault, but it must not go back to one node for ever. */
export const MAX_UNREADABLE_INPUTS = 10;

export class SchedulingCore {
  readonly #world: World;
  readonly #slots = new Slots();
  readonly #attempts: Attempts;
  readonly #dispatcher: Dispatcher;
  readonly #applications = new Map<ApplicationId, Application>();
  readonly #jobs = new Map<JobId, Job>();
  #effects: SchedulerEffect[] = [];

  /** Attempts are numbered on from `lastAttempt`. */
  constructor(world: World, lastAttempt = 0) {
    this.#world = world;
    this.#attempts = new Attempts(
      world,
      this.#slots,
      (effect) => this.#effects.push(effect),
      lastAttempt,
    );
    this.#dispatcher = new Dispatcher(world, this.#slots, this.#attempts);
  }

  get totalSlots(): number {
    return this.#slots.total;
  }

  get progress(): Pick<Progress, 'isSaved' | 'take'> {
    return this.#attempts.progress;
  }

  job(id: JobId): Readonly<Job> | undefined {
    return this.#jobs.get(id);
  }

  handle(event: SchedulerEvent): SchedulerEffect[] {
    this.#effects = [];
    const freed = event.kind === 'attemptEnded' ? this.#attempts.running(event.attempt) : undefined;
    this.#apply(event);
    // If no stage changed, the other idle nodes have been offered all there is, until the next tick.
    const only = this.#attempts.stagesChanged ? undefined : freed?.node;
    if (this.#attempts.stagesChanged)
      for (const job of this.#jobs.values()) this.#updateRunnable(job);
    this.#attempts.stagesChanged = false;
    const jobs = [...this.#jobs.values()].filter((job) => job.phase === 'running');
    this.#dispatcher.fillSlots(jobs, only);
    if (event.kind === 'tick') this.#dispatcher.speculate(jobs);
    return this.#effects;
  }

  #apply(event: SchedulerEvent): void {
    switch (event.kind) {
      case 'nodeJoined':
        this.#slots.add(event.node, event.slots);
        break;
      case 'nodeLost':
        this.#loseNode(event.node);
        break;
      case 'membership':
        this.#slots.setLeaving(event.node, event.isLeaving);
        break;
      case 'submitted':
        this.#submit(event.job, event.application, event.stages);
        break;
      case 'restored':
        this.#attempts.restore(this.#application(event.application), event.rows, event.held);
        break;
      case 'attemptEnded':
        this.#attemptEnded(event);
        break;
      case 'reopened':
        this.#reopen(event.job, event.lost);
        break;
      case 'jobEnded':
        this.#endJob(event.job);
        break;
      case 'forgotten':
        this.#forget(event.application, event.stages, event.caches);
        break;
      case 'applicationEnded':
        for (const stage of this.#applications.get(event.application)?.shuffles.values() ?? []) {
          this.#attempts.dropStage(stage, true);
        }
        this.#applications.delete(event.application);
        break;
      case 'tick':
        this.#slots.expireExclusions(this.#world.now());
        break;
    }
  }

  #submit(id: JobId, applicationId: ApplicationId, specs: PlacedStage[]): void {
    const application = this.#application(applicationId);
    const stages = specs.map((spec) => {
      const parents = spec.parents.map((parent) => application.shuffles.get(parent) as Stage);
      const known = spec.shared ? application.shuffles.get(spec.id) : application.restored.get(id);
      const stage = known ?? new Stage(application, spec, parents, spec.shared ? undefined : id);
      stage.spec = spec;
      if (stage.isRestored) this.#adopt(stage, spec, id);
      if (spec.shared) application.shuffles.set(spec.id, stage);
      return stage;
    });
    application.restored.delete(id);
    const last = stages[stages.length - 1];
    const running = new Set<Attempt>();
    this.#jobs.set(id, { id, application, stages, last, running, runnable: [], phase: 'running' });
    this.#attempts.stagesChanged = true;
  }

  #application(id: ApplicationId): Application {
    const application = this.#applications.get(id) ?? {
      id,
      shuffles: new Map(),
      caches: new Map(),
      restored: new Map(),
    };
    this.#applications.set(id, application);
    return application;
  }

  #adopt(stage: Stage, { holders }: PlacedStage, job: JobId): void {
    stage.isRestored = false;
    for (const task of stage.tasks) {
      task.holders = holders[task.partition];
      const attempt = lastWinnerOf(task);
      if (attempt) this.#effects.push({ kind: 'adopted', attempt, job });
    }
  }

  #updateRunnable(job: Job): void {
    if (job.phase !== 'running') return;
    job.runnable = runnableStages(job);
    for (const stage of job.runnable.filter(({ unfitted }) => unfitted)) {
      const winners = stage.parents.flatMap((parent) => parent.winners);
      const bytes = winners.reduce((total, { result }) => total + result.bytes, 0);
      stage.fit(partitionsFor(bytes, stage.tasks.length, this.#slots.total));
    }
    if (!job.last.isComplete) return;
    job.phase = 'finishing';
    this.#effects.push({ kind: 'complete', job: job.id, winners: job.last.winners });
  }

  #attemptEnded(event: Extract<SchedulerEvent, { kind: 'attemptEnded' }>): void {
    const attempt = this.#attempts.running(event.attempt);
    if (!attempt) return;
    const { task } = attempt;
    if ('failure' in event) {
      this.#attemptFailed(attempt, event.failure);
      return;
    }
    for (const node of new Set(task.failedOn)) {
      if (node !== attempt.node) this.#slots.recordFailure(node, this.#world.now());
    }
    this.#attempts.win(attempt, event.result);
    task.failedOn = [];
    task.unreadableFrom = [];
  }

  #attemptFailed(attempt: Attempt, failure: TaskFailure): void {
    const { task, node } = attempt;
    if (failure.kind === 'error') {
      const { kind: _, ...error } = failure;
      task.failedOn.push(node);
      this.#attempts.end(attempt, 'failed', `it failed on ${node}: ${error.message}`);
      if (task.failedOn.length >= MAX_FAILURES) this.#failJob(attempt, error);
    } else {
      this.#attempts.end(attempt, 'failed', failure.message);
      this.#inputUnreadable(attempt, failure.output, failure.message);
    }
  }

  /** The first time, one file is taken to be damaged. The second time, all on its node are. */
  #inputUnreadable(reader: Attempt, output: Omit<OutputRef, 'url'>, message: string): void {
    const { stage, unreadableFrom } = reader.task;
    unreadableFrom.push(output.node);
    const times = unreadableFrom.filter((node) => node === output.node).length;
    const isBad = ({ id, node }: Maker): boolean =>
      times > 1 ? node === output.node : id === output.attempt;
    this.#attempts.dropCaches(stage.application, (_key, attempt) => isBad(attempt));
    for (const { task } of stage.parents.flatMap((parent) => parent.winners).filter(isBad)) {
      this.#attempts.undo(task, `${reader.node} could not read output from ${output.node}`);
    }
    if (times > 1) this.#slots.recordFailure(output.node, this.#world.now());
    if (times < MAX_UNREADABLE_INPUTS) return;
    this.#failJob(reader, {
      message: `${message}. Can the nodes reach each other? See --advertise`,
      frames: [],
    });
  }

  #failJob({ job: id, task }: Attempt, error: TaskError): void {
    const job = this.#jobs.get(id) as Job;
    if (job.phase === 'running') {
      job.phase = 'finishing';
      this.#effects.push({ kind: 'failed', job: id, error, failedOn: task.failedOn });
    }
    // Another job that shares the stage gets its own tries.
    task.failedOn = [];
    task.unreadableFrom = [];
  }

  #loseNode(node: NodeId): void {
    for (const attempt of this.#slots.remove(node)) {
      this.#attempts.end(attempt, 'lost', `${node} was lost while it ran`);
    }
    this.#attempts.loseFilesOn(node);
    for (const application of this.#applications.values()) {
      this.#attempts.dropCaches(application, (_key, attempt) => attempt.node === node);
    }
  }

  #reopen(id: JobId, lost: number[]): void {
    const job = this.#jobs.get(id);
    if (!job) return;
    job.phase = 'running';
    for (const { id: attempt, task } of job.last.winners) {
      if (lost.includes(attempt)) this.#attempts.undo(task, 'every replica of its part was lost');
    }
    this.#attempts.stagesChanged = true;
  }

  #endJob(id: JobId): void {
    const job = this.#jobs.get(id);
    if (!job) return;
    for (const attempt of job.running) this.#attempts.cancel(attempt, `job ${id} ended`);
    // The files of a result stay until the driver has fetched them.
    if (!job.last.spec.shared) this.#attempts.dropStage(job.last, true);
    this.#jobs.delete(id);
  }

  #forget(id: ApplicationId, stages: number[], caches: number[]): void {
    const application = this.#applications.get(id);
    if (!application) return;
    const inUse = new Set([...this.#jobs.values()].flatMap((job) => job.stages));
    for (const stage of stages.map((stageId) => application.shuffles.get(stageId))) {
      if (!stage || inUse.has(stage)) continue;
      this.#attempts.dropStage(stage, false);
      application.shuffles.delete(stage.spec.id);
    }
    this.#attempts.dropCaches(application, (key) => caches.includes(Number.parseInt(key, 10)));
  }

  /** Throws if the bookkeeping contradicts itself. Tests call it after every event. */
  checkInvariants(): void {
    const running = this.#attempts.allRunning();
    this.#slots.checkInvariants(running);
    for (const stage of new Set([...this.#jobs.values()].flatMap((job) => job.stages))) {
      const counts = { waiting: 0, running: 0, done: 0 };
      for (const { state, history, partition } of stage.tasks) {
        counts[state.kind]++;
        const listed = state.kind === 'running' ? state.attempts.length : 0;
        if (history.filter((attempt) => running.has(attempt)).length !== listed) {
          throw new Error(`task ${partition} of stage ${stage.spec.id} has stray attempts`);
        }
      }
      if (JSON.stringify(counts) !== JSON.stringify(stage.counts)) {
        throw new Error(`stage ${stage.spec.id} has miscounted its tasks`);
      }
    }
  }
}
