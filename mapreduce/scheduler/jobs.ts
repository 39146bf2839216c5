import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { realWorld } from '../../base/world.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import type { ApplicationId, AttemptId, JobId, JobResult, JobStatus } from '../../protocol/jobs.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import type { Caller } from '../../protocol/rpc.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';
import { discardStaged, openRemote } from '../output/remote.ts';
import { winEvents } from './announcements.ts';
import type { OpenApplication } from './applications.ts';
import { SchedulingCore } from './core/core.ts';
import type { SchedulerEffect, SchedulerEvent } from './core/events.ts';
import type { Job, Winner } from './core/graph.ts';
import { CACHES, type ProgressRow, type SavedCache } from './core/progress.ts';
import type { History, Submission } from './history.ts';
import { lostParts, placeStages, publish } from './job-files.ts';
import { type JobOutcome, RunningJob } from './running-job.ts';
import { statusOf } from './status.ts';
import type { Storage } from './storage.ts';
import type { Workers } from './workers.ts';

const EMITTED_NOTHING =
  'the job read its input and emitted nothing. What map and reduce return is ignored: they must call emit(key, value), as a Streaming program must print';

const RESUMED =
  'the master restarted or was replaced while the job ran. Its finished tasks were kept, but some of what tasks printed may be missing';
/** Finished tasks are saved this much later, so that a short job costs no write. */
const SAVE_AFTER_MS = 50;
const ATTEMPTS_OF_A_MASTER = 10_000_000;

export interface JobsOptions {
  storage: Storage;
  history: History;
  workers: Workers;
  log: Logger;
  /** Resolves once an earlier master's work has been taken over. */
  recovered: Promise<void>;
  isOpen(application: ApplicationId): boolean;
  onEnd(job: RunningJob): void;
}

/** The shell around the scheduling core: it takes each job from submission to its end. */
export class Jobs {
  readonly running = new Map<JobId, RunningJob>();
  /** Results that their driver has yet to release. */
  readonly results = new Map<JobId, { job: RunningJob; result: JobResult; winners: Winner[] }>();
  /** Nodes still have the files of earlier masters' attempts, so each master draws numbers of its own. */
  readonly #epoch = randomInt(Math.floor(Number.MAX_SAFE_INTEGER / ATTEMPTS_OF_A_MASTER));
  readonly #core = new SchedulingCore(realWorld, this.#epoch * ATTEMPTS_OF_A_MASTER);
  readonly #options: JobsOptions;
  #saving: NodeJS.Timeout | undefined;
  #unsaved: ProgressRow[] = [];
  #isClosed = false;

  constructor(options: JobsOptions) {
    this.#options = options;
  }

  get totalSlots(): number {
    return this.#core.totalSlots;
  }

  start(submission: Submission, application: OpenApplication): RunningJob {
    const job = new RunningJob(submission, application);
    this.running.set(submission.id, job);
    this.#place(job).catch((error) => this.#fail(job, error));
    return job;
  }

  /** Goes on with a job of an earlier master, unless it had just been published. */
  resume(submission: Submission, application: OpenApplication): void {
    const { storage, history, onEnd } = this.#options;
    const {
      id,
      spec: { output },
      draft,
    } = submission;
    const wasPublished = storage.wasApplied(publisherOf({ submission, application }));
    // If its end was prepared, its draft is whole, and its input may already be replaced.
    if (!wasPublished && !(output?.remote && history.status(id, false))) {
      return void this.start(submission, application).warnings.set('restart', RESUMED);
    }
    const job = new RunningJob(submission, application);
    const finish = async (): Promise<void> => {
      if (output?.remote)
        await (await openRemote(output.remote, draft?.name)).publish(output.overwrite, draft?.id);
      await history.confirmEnd(submission);
      if (!this.running.delete(id)) return;
      job.wakeWatchers();
      onEnd(job);
    };
    this.running.set(id, job);
    job.publishing = finish().catch((error) => this.#fail(job, error));
  }

  /** Parts on another cluster are not kept, since the earlier master may have been moving them. */
  mayKeepLastStage(id: JobId): boolean {
    const job = this.running.get(id);
    return job !== undefined && !job.publishing && !job.submission.spec.output?.remote;
  }

  restore(
    { id, counting, tallies }: OpenApplication,
    rows: ProgressRow[],
    held: Set<AttemptId>,
  ): void {
    this.handle({ kind: 'restored', application: id, rows, held });
    // The job that made a cache may have ended before the driver was told what it counted.
    for (const { item, value } of rows.filter(({ scope }) => scope === CACHES)) {
      const { tally } = value as SavedCache;
      if (tally.length === 0) continue;
      counting.add(`cache ${item}`);
      tallies.set(`cache ${item}`, tally);
    }
  }

  /** Saves the tasks that have finished, and those that have been undone, since the last time. */
  async saveProgress(): Promise<void> {
    clearTimeout(this.#saving);
    this.#saving = undefined;
    const rows = this.#unsaved.splice(0).concat(this.#core.progress.take());
    const open = rows.filter(({ application }) => this.#options.isOpen(application));
    if (open.length === 0 || this.#isClosed) return;
    await this.#options.history.saveProgress(open).catch((err) => {
      // Later rows would make no sense without these.
      this.#unsaved = open.concat(this.#unsaved);
      if (!this.#isClosed) this.#options.log.error({ err }, 'cannot save the progress of jobs');
    });
  }

  /** From now on it does nothing, since its jobs are the next master's. */
  close(): void {
    void this.saveProgress();
    this.#isClosed = true;
    this.running.clear();
  }

  async kill(job: RunningJob, message: string): Promise<void> {
    await job.publishing;
    this.#end(job, { state: 'killed', error: { message, frames: [] } });
  }

  /** Frees what a job left for its driver. */
  release(id: JobId): void {
    const kept = this.results.get(id);
    if (!kept) return;
    this.results.delete(id);
    // Until now, any other job's result carried them too, in case it reached the driver first.
    kept.job.markDelivered(kept.result.tallies);
    for (const winner of kept.winners) {
      if (winner.result.output.kind === 'file') this.#options.workers.withdraw('discard', winner);
    }
    if (!kept.job.submission.spec.output) this.#releaseParts(kept.job);
  }

  status(job: RunningJob, detailed: boolean): JobStatus {
    const graph = this.#core.job(job.submission.id);
    return statusOf(job, graph, { totalSlots: this.totalSlots, detailed });
  }

  handle(event: SchedulerEvent): void {
    if (this.#isClosed) return;
    const effects = this.#core.handle(event);
    if (!this.#core.progress.isSaved)
      this.#saving ??= setTimeout(() => this.saveProgress(), SAVE_AFTER_MS);
    // Ending a job is an event too, and its effects must not overtake these.
    const endsJob = ({ kind }: SchedulerEffect): number =>
      Number(kind === 'complete' || kind === 'failed');
    for (const effect of effects.sort((a, b) => endsJob(a) - endsJob(b))) this.#perform(effect);
  }

  #perform(effect: SchedulerEffect): void {
    const { workers } = this.#options;
    if (effect.kind === 'discard' && effect.cache !== undefined) {
      const { attempt, application, cache } = effect;
      workers.send(attempt.node, {
        kind: 'discard',
        application,
        attempt: attempt.id,
        cache,
      });
      return;
    }
    const job = this.running.get('job' in effect ? effect.job : effect.attempt.job) as RunningJob;
    switch (effect.kind) {
      case 'launch':
        workers.launch(effect.attempt, job);
        break;
      case 'cancel':
        workers.withdraw('cancel', effect.attempt);
        break;
      case 'discard':
        workers.withdraw('discard', effect.attempt);
        break;
      case 'won':
        for (const announcement of winEvents(effect.attempt)) job.announce(announcement);
        job.count(effect.attempt);
        break;
      case 'adopted':
        job.count(effect.attempt);
        break;
      case 'failed': {
        const tries = { attempts: effect.failedOn.length, nodes: new Set(effect.failedOn).size };
        this.#end(job, { state: 'failed', error: { ...effect.error, ...tries } });
        break;
      }
      case 'complete':
        job.publishing = this.#finish(job, effect.winners).catch((error) => this.#fail(job, error));
        break;
    }
  }

  async #place(job: RunningJob): Promise<void> {
    const { id, application, spec } = job.submission;
    const namenode = this.#options.storage.as(job.application.owner);
    if (spec.output?.remote)
      await (await openRemote(spec.output.remote, this.#draftName)).prepare();
    await this.#options.recovered;
    while (this.running.has(id)) {
      const stages = await placeStages(namenode, spec).catch((error: unknown) => {
        if (codeOf(error) !== 'EAGAIN') throw error;
      });
      if (!stages) await sleep(HEARTBEAT_MS / 5);
      else if (this.running.has(id))
        return this.handle({ kind: 'submitted', job: id, application, stages });
    }
    // It was killed while its folder was being made.
    if (!this.#isClosed) await this.#discardStaged(spec);
  }

  get #draftName(): string {
    return `draft-${this.#epoch}`;
  }

  /** Only once the job's end is committed, or a deposed leader would destroy the next one's files. */
  async #discardStaged({ output }: JobSpec): Promise<void> {
    await this.#options.history.settled().then(
      () => discardStaged(output),
      () => {},
    );
  }

  async #finish(job: RunningJob, winners: Winner[]): Promise<void> {
    const { storage, workers, history } = this.#options;
    const { id, spec } = job.submission;
    const namenode = storage.as(publisherOf(job));
    while (!this.#isClosed) {
      try {
        const lost = await lostParts(namenode, winners, (node) => workers.isLinked(node));
        if (lost.length > 0) return this.handle({ kind: 'reopened', job: id, lost });
        this.#warnIfEmpty(job, winners);
        const result = this.#resultOf(job, winners);
        if (spec.output) {
          const status = this.#finalStatus(job, this.#core.job(id), { state: 'succeeded', result });
          await publish(namenode, job.lease, spec.output, winners, this.#draftName, (draft) =>
            history.prepareEnd(status, result, draft),
          );
        }
        this.results.set(id, {
          job,
          result,
          winners: winners.filter(({ task }) => !task.stage.spec.shared),
        });
        return this.#end(job, { state: 'succeeded', result });
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') throw error;
        await sleep(HEARTBEAT_MS / 5);
      }
    }
  }

  #warnIfEmpty(job: RunningJob, winners: Winner[]): void {
    const { warnIfEmpty, stages } = job.submission.spec;
    if (!warnIfEmpty || winners.some(({ result }) => result.bytes > 0)) return;
    if (stages.some(({ role, tasks }) => role === 'map' && tasks.length > 0))
      job.warnings.set('empty', EMITTED_NOTHING);
  }

  #resultOf(job: RunningJob, winners: Winner[]): JobResult {
    const { workers } = this.#options;
    const outputs = (job.submission.spec.output ? [] : winners).map(({ result, node, id }) => ({
      output: result.output,
      bytes: result.bytes,
      node: workers.addressOf(node),
      attempt: id,
    }));
    return {
      outputs,
      fetchTicket: workers.fetchTicket(job.application.id),
      tallies: job.undelivered(),
    };
  }

  #fail(job: RunningJob, error: unknown): void {
    this.#end(job, { state: 'failed', error: { message: messageOf(error), frames: [] } });
  }

  #end(job: RunningJob, ending: JobOutcome): void {
    const { id, spec } = job.submission;
    if (!this.running.delete(id)) return;
    const graph = this.#core.job(id);
    this.handle({ kind: 'jobEnded', job: id });
    const { history, log, onEnd } = this.#options;
    log.info({ job: id, name: spec.name }, `job ${id} ${ending.state}`);
    // A driver can run any other job again if its result is lost in a restart, but not this kind.
    const kept = spec.output && 'result' in ending ? ending.result : undefined;
    history
      .end(job.submission, this.#finalStatus(job, graph, ending), job.log, kept)
      .catch((err) => log.error({ err }, `cannot save the end of job ${id}`));
    if (spec.output || ending.state !== 'succeeded') this.#releaseParts(job);
    if (ending.state !== 'succeeded') void this.#discardStaged(spec);
    job.wakeWatchers();
    onEnd(job);
  }

  #finalStatus(job: RunningJob, graph: Readonly<Job> | undefined, ending: JobOutcome): JobStatus {
    return {
      ...statusOf(job, graph, { totalSlots: this.totalSlots, detailed: true }),
      state: ending.state,
      waitingFor: undefined,
      error: 'error' in ending ? ending.error : undefined,
    };
  }

  #releaseParts({ application, submission, lease }: RunningJob): void {
    if (submission.spec.parts !== 'job') return;
    // If this fails, the lease runs out instead.
    this.#options.storage
      .as(application.owner)('release', { lease })
      .catch(() => {});
  }
}

function publisherOf({
  application,
  submission,
}: Pick<RunningJob, 'application' | 'submission'>): Caller {
  return { ...application.owner, requestId: `publish ${application.id} ${submission.id}` };
}
