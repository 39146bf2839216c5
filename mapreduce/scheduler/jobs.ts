import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { realWorld } from '../../base/world.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import type { JobId, JobResult, JobStatus } from '../../protocol/jobs.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import type { Caller, Rpc } from '../../protocol/rpc.ts';
import { discardStaged, openRemote } from '../output/remote.ts';
import type { OpenApplication } from './applications.ts';
import { SchedulingCore } from './core/core.ts';
import type { SchedulerEffect, SchedulerEvent } from './core/events.ts';
import type { Job, Winner } from './core/graph.ts';
import type { History, Submission } from './history.ts';
import { lostParts, placeStages, publish } from './job-files.ts';
import { type JobOutcome, RunningJob } from './running-job.ts';
import { statusOf } from './status.ts';
import type { Workers } from './workers.ts';

const EMITTED_NOTHING =
  'the job read its input and emitted nothing. What map and reduce return is ignored: they must call emit(key, value), as a Streaming program must print';

/** The filesystem, as the scheduler reaches it inside the master. */
export interface Storage {
  as(caller: Caller): Rpc<NamenodeCalls>;
  /** Whether the change that this caller asked for was made, perhaps just before a crash. */
  wasApplied(caller: Caller): boolean;
}

export interface JobsOptions {
  storage: Storage;
  history: History;
  workers: Workers;
  log: Logger;
  onEnd(job: RunningJob): void;
}

/** The shell around the scheduling core: it takes each job from submission to its end. */
export class Jobs {
  readonly running = new Map<JobId, RunningJob>();
  /** Results that their driver has yet to release. */
  readonly results = new Map<JobId, { job: RunningJob; result: JobResult; winners: Winner[] }>();
  readonly #core = new SchedulingCore(realWorld);
  readonly #options: JobsOptions;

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

  /** Starts a job again after a restart of the master, unless it had just been published. */
  resume(submission: Submission, application: OpenApplication): void {
    const { storage, history, onEnd } = this.#options;
    const { output } = submission.spec;
    if (storage.wasApplied(publisherOf({ submission, application }))) {
      history.confirmEnd(submission);
    } else if (output?.remote && history.status(submission.id, false)) {
      // Its end was prepared, so its draft is whole, and its input may already be replaced.
      const job = new RunningJob(submission, application);
      this.running.set(submission.id, job);
      job.publishing = openRemote(output.remote)
        .then((folder) => folder.publish(output.overwrite, submission.draftId))
        .then(() => {
          history.confirmEnd(submission);
          this.running.delete(submission.id);
          job.wakeWatchers();
          onEnd(job);
        })
        .catch((error) => this.#fail(job, error));
    } else {
      const { warnings } = this.start(submission, application);
      warnings.set('restart', 'the master restarted, so the job ran again from its start');
    }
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
    const effects = this.#core.handle(event);
    // Ending a job is an event too, and its effects must not overtake these.
    const endsJob = ({ kind }: SchedulerEffect): number =>
      Number(kind === 'complete' || kind === 'failed');
    for (const effect of effects.sort((a, b) => endsJob(a) - endsJob(b))) this.#perform(effect);
  }

  #perform(effect: SchedulerEffect): void {
    const { workers } = this.#options;
    const job = this.running.get('job' in effect ? effect.job : effect.attempt.job) as RunningJob;
    switch (effect.kind) {
      case 'launch':
        workers.launch(effect.attempt, job);
        break;
      case 'cancel':
        workers.withdraw('cancel', effect.attempt);
        break;
      case 'discard':
        workers.withdraw('discard', effect.attempt, effect.cache);
        break;
      case 'won':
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
    if (spec.output?.remote) await (await openRemote(spec.output.remote)).prepare();
    while (this.running.has(id)) {
      const stages = await placeStages(namenode, spec).catch((error: unknown) => {
        if (codeOf(error) !== 'EAGAIN') throw error;
      });
      if (!stages) await sleep(HEARTBEAT_MS / 5);
      else if (this.running.has(id))
        return this.handle({ kind: 'submitted', job: id, application, stages });
    }
    // It was killed while its folder was being made.
    await discardStaged(spec.output);
  }

  async #finish(job: RunningJob, winners: Winner[]): Promise<void> {
    const { storage, workers, history } = this.#options;
    const { id, spec } = job.submission;
    const namenode = storage.as(publisherOf(job));
    for (;;) {
      try {
        const lost = await lostParts(namenode, winners, (node) => workers.isLinked(node));
        if (lost.length > 0) return this.handle({ kind: 'reopened', job: id, lost });
        this.#warnIfEmpty(job, winners);
        const result = this.#resultOf(job, winners);
        if (spec.output) {
          const status = this.#finalStatus(job, this.#core.job(id), { state: 'succeeded', result });
          await publish(namenode, job.lease, spec.output, winners, (draftId) =>
            history.prepareEnd(status, result, draftId),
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
    try {
      // A driver can run any other job again if its result is lost in a restart, but not this kind.
      const kept = spec.output && 'result' in ending ? ending.result : undefined;
      history.end(job.submission, this.#finalStatus(job, graph, ending), job.log, kept);
    } catch (err) {
      log.error({ err }, `cannot save the end of job ${id}`);
    }
    if (spec.output || ending.state !== 'succeeded') this.#releaseParts(job);
    if (ending.state !== 'succeeded') void discardStaged(spec.output);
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
