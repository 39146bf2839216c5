import { randomUUID } from 'node:crypto';
import { isStored } from '../../base/disk/blobs.ts';
import { hold } from '../../base/http/http-client.ts';
import type { Client } from '../../client/client.ts';
import type { Upload } from '../../client/upload.ts';
import { ERROR_STATUS } from '../../protocol/errors.ts';
import type { JobId, JobStatus, LogEntry } from '../../protocol/jobs.ts';
import { KiB } from '../../protocol/limits.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { JobSpec, JobUpdate, SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import { type EnvironmentNeeds, regionalSettings } from '../closures/driver/environment.ts';
import { quotesOf } from '../closures/source/source-lines.ts';
import { discardStaged } from '../output/remote.ts';
import { NodeIds } from '../plan/builder.ts';
import type { Plan } from '../plan/nodes.ts';
import { stagesOf } from '../plan/stages.ts';
import { Blobs } from './blobs.ts';

const RECONNECT_MS = 200;
const FOLLOWER_RETRY_MS = 2000;
const RELEASE_MS = 100;
/** A job that has waited this long says what for. */
const QUIET_WAIT_MS = 3000;
const INLINE_PLAN_BYTES = 16 * KiB;

export interface JobRequest
  extends Pick<JobSpec, 'name' | 'output' | 'independent' | 'blobs' | 'warnIfEmpty'> {
  plan: Plan;
  /** Set if it runs the user's JavaScript, which then has the driver's time zone and locale too. */
  environment?: EnvironmentNeeds;
}

/** A job that succeeded has no result if the master has restarted since. */
export type FinishedJob = Omit<JobUpdate, 'log'>;

export interface Watcher {
  progress?(status: JobStatus): void;
  log?(entry: LogEntry): void;
  /** Told once, in words, if the job is kept waiting. */
  waiting?(notice: string): void;
}

/** A driver's session with the scheduler. Its code, shuffles and caches last as long as this. */
export class Application {
  readonly id = randomUUID();
  /** The scheduler takes stages with one id, in any of its jobs, for the same. */
  readonly ids = new NodeIds();
  readonly client: Client;
  readonly scheduler: Rpc<SchedulerCalls>;
  /** Holds data that only this application reads, such as its `file:` input. */
  readonly staging: Upload;
  /** The cluster's slots when the application began, and at least one. */
  slots = 1;
  readonly blobs: Blobs;
  readonly #released: JobId[] = [];
  /** By master. It is empty once the application is closed. */
  readonly #hangUps = new Map<string, () => void>();

  private constructor(client: Client) {
    this.client = client;
    this.scheduler = client.master.rpc();
    this.blobs = new Blobs(client.master, this.id);
    this.staging = client.upload(this.id);
  }

  static async open(client: Client): Promise<Application> {
    const application = new Application(client);
    const { slots } = await application.scheduler('openApplication', {
      application: application.id,
    });
    application.slots = Math.max(1, slots);
    for (const url of client.master.urls) application.#hold(url);
    return application;
  }

  async submit(request: JobRequest): Promise<JobId> {
    return this.scheduler('submitJob', { application: this.id, job: await this.#specOf(request) });
  }

  /** Submits a job and follows it to its end. */
  async run(request: JobRequest, watcher: Watcher): Promise<FinishedJob> {
    const job = await this.#specOf(request);
    const update = await this.scheduler('runJob', { application: this.id, job });
    const ended = await this.#follow(update, watcher);
    if (ended.status.state !== 'succeeded') await discardStaged(job.output);
    return ended;
  }

  async watch(id: JobId, watcher: Watcher): Promise<FinishedJob> {
    return this.#follow(
      await this.scheduler('watchJob', { id, logFrom: watcher.log && 0 }),
      watcher,
    );
  }

  async #specOf({ plan, environment: needs, ...job }: JobRequest): Promise<JobSpec> {
    const stages = stagesOf(plan);
    const { nodes, sink } = plan;
    // A job that may outlive this process cannot have its plan freed by it.
    const holder = job.independent ? undefined : nodes[nodes.length - 1];
    const { timeZone, locale } = needs ? regionalSettings() : {};
    const variables = needs?.read();
    const environment = variables && (await this.blobs.add(Buffer.from(JSON.stringify(variables))));
    const whole: Plan = { ...plan, timeZone, environment, remoteOutput: job.output?.remote };
    const blob = await this.blobs.add(Buffer.from(JSON.stringify(whole)), {
      holder,
      inlineBytes: INLINE_PLAN_BYTES,
    });
    const isCheckpoint = sink?.kind === 'objects' && sink.classes;
    const partsOwner = isCheckpoint ? 'application' : 'job';
    const parts = sink && sink.kind !== 'result' ? partsOwner : undefined;
    const blobs = [blob, ...job.blobs].concat(environment ?? []).filter(isStored);
    const source = quotesOf(nodes.map(({ label }) => label));
    return { ...job, plan: blob, blobs, stages, parts, source, locale };
  }

  async #follow(first: JobUpdate, watcher: Watcher): Promise<FinishedJob> {
    let { waiting } = watcher;
    for (let update = first, logged = 0, busyMs = 0; ; ) {
      const { status, log, result } = update;
      const { id } = status;
      for (const entry of log) watcher.log?.(entry);
      logged += log.length;
      watcher.progress?.(status);
      if (!status.waitingFor) busyMs = status.durationMs;
      if (status.durationMs - busyMs >= QUIET_WAIT_MS) {
        waiting?.(`Job ${id} is waiting for ${status.waitingFor}`);
        waiting = undefined;
      }
      if (status.state !== 'running') return { status, result };
      update = await this.scheduler('watchJob', { id, logFrom: watcher.log && logged });
    }
  }

  /** Frees a job's result shortly, so that a run of short jobs shares one call. */
  release(id: JobId): void {
    this.#released.push(id);
    if (this.#released.length > 1) return;
    // If the master cannot be told, they go when the application ends.
    const tell = (): void =>
      void this.scheduler('releaseJobs', { ids: this.#released.splice(0) }).catch(() => {});
    setTimeout(tell, RELEASE_MS).unref();
  }

  /** Stops its jobs, but for those submitted to run on. If the master cannot be told, it notices. */
  async close(): Promise<void> {
    const hangUps = [...this.#hangUps.values()];
    if (hangUps.length === 0) return;
    this.#hangUps.clear();
    this.client.master.stopWaiting();
    await this.scheduler('closeApplication', { application: this.id }).catch(() => {});
    for (const hangUp of hangUps) hangUp();
  }

  /** Each master is tried, again and again, since a leader that freezes closes nothing. */
  #hold(url: string): void {
    const { token } = this.client.master.endpoint;
    const request = { method: 'GET', path: `/applications/${this.id}/hold`, token } as const;
    const hangUp = hold(url, request, (status = 200) => {
      const isFollower = status === ERROR_STATUS.ESTANDBY;
      if (status !== 200 && !isFollower) return;
      const again = (): void => void (this.#hangUps.size > 0 && this.#hold(url));
      setTimeout(again, isFollower ? FOLLOWER_RETRY_MS : RECONNECT_MS).unref();
    });
    this.#hangUps.set(url, hangUp);
  }
}
