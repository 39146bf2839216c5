import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import type { Commit } from '../../base/disk/group-commit.ts';
import type { Database } from '../../base/disk/sqlite.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobEvent } from '../../protocol/events.ts';
import type { ApplicationId, JobId, JobStatus } from '../../protocol/jobs.ts';
import { LEASE_MS } from '../../protocol/limits.ts';
import type { Caller, Handlers, Identity } from '../../protocol/rpc.ts';
import type { JobSpec, JobUpdate, SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import type { NodeAddress, NodeId } from '../../protocol/storage.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import { endEvent } from './announcements.ts';
import { Applications, type OpenApplication } from './applications.ts';
import { Blobs } from './blobs.ts';
import { History } from './history.ts';
import { Jobs } from './jobs.ts';
import { Recovery } from './recovery.ts';
import type { RunningJob } from './running-job.ts';
import type { Storage } from './storage.ts';
import { type SlotUsage, type WorkerChannel, Workers } from './workers.ts';

const TICK_MS = 100;
/** How long `watchJob` holds its answer, and so how often a driver's progress moves. */
const WATCH_MS = 200;

export interface SchedulerOptions {
  dir: string;
  db: Database;
  /** With three masters, how a change to the database is made. */
  commit?: Commit<never>;
  storage: Storage;
  tickets: Tickets;
  log: Logger;
  announce(event: JobEvent): void;
}

/** Puts the scheduler's parts together, and answers its calls. */
export class Scheduler {
  readonly applications: Applications;
  readonly blobs: Blobs;
  readonly #recovery: Recovery;
  readonly #recovered: Promise<void>;
  readonly #storage: Storage;
  readonly #log: Logger;
  readonly #announce: SchedulerOptions['announce'];
  readonly #history: History;
  readonly #workers: Workers;
  readonly #jobs: Jobs;
  readonly #timers: NodeJS.Timeout[];

  constructor({ dir, db, commit, storage, tickets, log, announce }: SchedulerOptions) {
    const history = new History(db, commit);
    const workers = new Workers(tickets);
    const applications = new Applications(history);
    let onDone = (): void => {};
    this.#storage = storage;
    this.#log = log;
    this.#announce = announce;
    this.#history = history;
    this.#workers = workers;
    this.applications = applications;
    this.blobs = new Blobs(dir, history, storage);
    this.#recovered = new Promise((resolve) => {
      onDone = resolve;
    });
    this.#jobs = new Jobs({
      storage,
      history,
      workers,
      log,
      recovered: this.#recovered,
      isOpen: (id) => applications.find(id) !== undefined,
      onEnd: (job) => this.#ended(job),
    });
    for (const submission of this.#history.unfinished()) {
      this.#jobs.resume(submission, this.applications.get(submission.application));
      const resumed = this.#jobs.running.get(submission.id);
      if (resumed) this.#started(resumed, true);
    }
    this.#recovery = new Recovery({
      history,
      storage,
      applications,
      workers,
      jobs: this.#jobs,
      onDone,
    });
    this.#timers = [
      setInterval(() => this.#tick(), TICK_MS),
      setInterval(() => this.#renewLeases(), LEASE_MS / 6),
    ];
  }

  attach(node: NodeAddress, slots: number, channel: WorkerChannel): void {
    channel.listen({
      message: (message) => {
        if (message.kind === 'holding') {
          this.#workers.add(node, slots, channel);
          this.#jobs.handle({ kind: 'nodeJoined', node: node.id, slots });
          return this.#recovery.joined(node.id, message.holdings);
        }
        if (message.kind === 'ended')
          return this.#jobs.handle({ ...message, kind: 'attemptEnded' });
        const { job, stage, partition, text } = message;
        this.#jobs.running.get(job)?.addLog({ node: node.id, stage, partition, text });
      },
      closed: () => {
        this.#workers.remove(node.id);
        this.#recovery.lost(node.id);
        this.#jobs.handle({ kind: 'nodeLost', node: node.id });
      },
    });
  }

  setLeaving(node: NodeId, isLeaving: boolean): void {
    this.#jobs.handle({ kind: 'membership', node, isLeaving });
  }

  loadOf(node: NodeId): SlotUsage {
    return this.#workers.loadOf(node);
  }

  get runningJobs(): number {
    return this.#jobs.running.size;
  }

  /** The newest jobs below an id that this user may see, without reading the whole history. */
  latestJobs(who: Identity, count: number, before = Number.MAX_SAFE_INTEGER): JobStatus[] {
    const running = [...this.#jobs.running.values()]
      .filter(({ submission }) => submission.id < before)
      .map((job) => this.#jobs.status(job, false))
      .filter((status) => maySee(who, status));
    return [...running, ...this.#history.latest(count, before, who.admin ? null : who.user)]
      .sort((a, b) => b.id - a.id)
      .slice(0, count);
  }

  readonly handlers: Handlers<SchedulerCalls> = {
    openApplication: async ({ application }, { requestId: _, ...owner }) => {
      await this.applications.open(application, owner);
      this.#workers.broadcast({ kind: 'prepare' });
      return { slots: this.#jobs.totalSlots };
    },

    closeApplication: async ({ application }, caller) => {
      if (!this.applications.find(application)) return;
      await this.#driverGone(this.applications.get(application, caller));
    },

    forget: async ({ application, stages, caches, blobs }, caller) => {
      const open = this.applications.get(application, caller);
      await this.#recovered;
      this.#jobs.handle({ kind: 'forgotten', application, stages, caches });
      if (blobs.length > 0) this.#workers.broadcast({ kind: 'forgetBlobs', application, blobs });
      for (const blob of blobs) await this.blobs.forget(open, blob);
    },

    submitJob: async ({ application, job }, caller) => {
      const id = await this.#submit(application, job, caller);
      this.#history.sync();
      return id;
    },

    runJob: async ({ application, job }, caller) => {
      const update = await this.#watch(await this.#submit(application, job, caller), 0, caller);
      // The driver will ask by this id, which a power cut must not give to another job.
      if (update.status.state === 'running') this.#history.sync();
      return update;
    },

    watchJob: ({ id, logFrom }, caller) => this.#watch(id, logFrom, caller),

    releaseJobs: ({ ids }, caller) => {
      for (const id of ids) {
        if (this.#jobs.results.get(id)?.job.application.owner.user === caller.user)
          this.#jobs.release(id);
      }
    },

    killJob: async ({ id }, caller) => {
      this.#status(id, caller, false);
      const job = this.#jobs.running.get(id);
      if (job) await this.#jobs.kill(job, `it was killed by ${caller.user}`);
      return this.#onceSaved(this.#status(id, caller, false));
    },

    jobStatus: ({ id }, caller) => this.#onceSaved(this.#status(id, caller, true)),

    jobLog: ({ id }, caller) => {
      this.#status(id, caller, false);
      return this.#logOf(id);
    },

    listJobs: async (_, caller) => {
      await this.#jobs.saveProgress();
      const running = [...this.#jobs.running.values()].map((job) => this.#jobs.status(job, false));
      return [...running, ...this.#history.summaries()]
        .filter((status) => maySee(caller, status))
        .sort((a, b) => b.id - a.id);
    },
  };

  close(): void {
    this.#timers.forEach(clearInterval);
    this.#jobs.close();
  }

  async #submit(id: ApplicationId, spec: JobSpec, caller: Caller): Promise<JobId> {
    checkStages(spec);
    this.applications.get(id, caller);
    const submission = await this.#history.submit(
      `${id} ${caller.requestId ?? randomUUID()}`,
      id,
      spec,
    );
    if (typeof submission === 'number') return submission;
    this.#started(this.#jobs.start(submission, this.applications.get(id)), false);
    return submission.id;
  }

  #started(job: RunningJob, isResumed: boolean): void {
    const { id, spec } = job.submission;
    const owner = job.application.owner.user;
    job.announce = (announcement) => this.#announce({ ...announcement, job: id, owner });
    job.announce({ kind: 'jobStarted', name: spec.name, isResumed });
  }

  #ended(job: RunningJob): void {
    const status = this.#history.status(job.submission.id, false);
    if (status) job.announce(endEvent(status));
    this.#inBackground(this.#endIfIdle(job.application));
  }

  async #watch(id: JobId, logFrom: number | undefined, who: Identity): Promise<JobUpdate> {
    await this.#jobs.running.get(id)?.watch(WATCH_MS);
    const status = await this.#onceSaved(this.#status(id, who, false));
    return {
      status,
      log: logFrom === undefined ? [] : this.#logOf(id).slice(logFrom),
      result: this.#jobs.results.get(id)?.result ?? this.#history.result(id),
    };
  }

  /** So that whatever a user has seen finished stays so, whichever master comes next. */
  async #onceSaved(status: JobStatus): Promise<JobStatus> {
    await this.#jobs.saveProgress();
    await this.#history.settled();
    return status;
  }

  #status(id: JobId, who: Identity, detailed: boolean): JobStatus {
    const job = this.#jobs.running.get(id);
    const status = job ? this.#jobs.status(job, detailed) : this.#history.status(id, detailed);
    if (status && maySee(who, status)) return status;
    throw new HyraxError('ENOENT', `there is no job ${id}. See dfs job list`);
  }

  #logOf(id: JobId): RunningJob['log'] {
    return this.#jobs.running.get(id)?.log ?? this.#history.log(id);
  }

  #tick(): void {
    this.#recovery.tick();
    this.#jobs.handle({ kind: 'tick' });
    this.#workers.dropEndedAttempts();
    for (const application of this.applications.abandoned())
      this.#inBackground(this.#driverGone(application));
  }

  #renewLeases(): void {
    const holders = [
      ...this.applications.all().flatMap((application) =>
        [application.id, ...this.blobs.leasesOf(application)].map((lease) => ({
          application,
          lease,
        })),
      ),
      ...this.#jobs.running.values(),
      ...[...this.#jobs.results.values()].map(({ job }) => job),
    ];
    for (const { application, lease } of holders) {
      this.#inBackground(this.#storage.as(application.owner)('renew', { lease }));
    }
  }

  async #driverGone(application: OpenApplication): Promise<void> {
    application.driver = { kind: 'gone' };
    for (const job of this.#jobsOf(application)) {
      if (!job.submission.spec.independent) await this.#jobs.kill(job, 'its driver went away');
    }
    await this.#endIfIdle(application);
  }

  async #endIfIdle(application: OpenApplication): Promise<void> {
    const { id, driver, owner } = application;
    const inUse = driver.kind !== 'gone' || this.#jobsOf(application).length > 0;
    if (inUse || !this.applications.find(id)) return;
    for (const [job, kept] of this.#jobs.results) {
      if (kept.job.application === application) this.#jobs.release(job);
    }
    this.#jobs.handle({ kind: 'applicationEnded', application: id });
    this.#workers.broadcast({ kind: 'endApplication', application: id });
    const leases = [id, ...this.blobs.leasesOf(application)];
    await this.applications.remove(id);
    await Promise.all([
      this.blobs.removeFiles(id),
      ...leases.map((lease) => this.#storage.as(owner)('release', { lease })),
    ]);
  }

  #jobsOf(application: OpenApplication): RunningJob[] {
    return [...this.#jobs.running.values()].filter((job) => job.application === application);
  }

  #inBackground(work: Promise<void>): void {
    work.catch((err) => this.#log.error({ err }, 'cleaning up after a job failed'));
  }
}

function maySee(who: Identity, { owner }: JobStatus): boolean {
  return who.admin || who.user === owner;
}

/** The core trusts the shape of its graph. */
function checkStages({ stages }: JobSpec): void {
  const shuffles = new Set<number>();
  for (const [index, { id, parents, shared, fitted, tasks }] of stages.entries()) {
    const isValid =
      parents.every((parent) => shuffles.has(parent)) &&
      !shuffles.has(id) &&
      (shared ? !fitted : index === stages.length - 1) &&
      (!fitted || tasks.length > 0);
    if (!isValid) throw new HyraxError('EINVAL', `stage ${id} does not fit into its job`);
    shuffles.add(id);
  }
}
