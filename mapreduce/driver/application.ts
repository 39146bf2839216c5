import { randomUUID } from 'node:crypto';
import type { Client } from '../../client/client.ts';
import type { Upload } from '../../client/upload.ts';
import { blobIdOf, blobTooLarge } from '../../protocol/blobs.ts';
import { hold } from '../../protocol/http-client.ts';
import type { BlobId, JobId, JobResult, JobStatus, LogEntry } from '../../protocol/jobs.ts';
import { MAX_BLOB_BYTES } from '../../protocol/limits.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { JobSpec, SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import type { Plan } from '../plan/nodes.ts';
import { stagesOf } from '../plan/stages.ts';

const RECONNECT_MS = 200;

export interface JobRequest extends Pick<JobSpec, 'name' | 'output' | 'independent' | 'blobs'> {
  plan: Plan;
}

export interface Watcher {
  progress?(status: JobStatus): void;
  log?(entry: LogEntry): void;
}

/** A driver's session with the scheduler. Its code, shuffles and caches last as long as this. */
export class Application {
  readonly id = randomUUID();
  readonly client: Client;
  readonly scheduler: Rpc<SchedulerCalls>;
  /** Holds data that only this application reads, such as its `file:` input. */
  readonly staging: Upload;
  /** The cluster's slots when the application began, and at least one. */
  slots = 1;
  readonly #uploads = new Map<BlobId, Promise<unknown>>();
  #hangUp: (() => void) | undefined;

  private constructor(client: Client) {
    this.client = client;
    this.scheduler = client.master.rpc();
    this.staging = client.upload(this.id);
  }

  static async open(client: Client): Promise<Application> {
    const application = new Application(client);
    const { slots } = await application.scheduler('openApplication', {
      application: application.id,
    });
    application.slots = Math.max(1, slots);
    application.#hold();
    return application;
  }

  /** Makes bytes available to the application's tasks. The same bytes are sent only once. */
  async upload(bytes: Uint8Array, id = blobIdOf(bytes)): Promise<BlobId> {
    if (bytes.length > MAX_BLOB_BYTES) throw blobTooLarge();
    let upload = this.#uploads.get(id);
    if (!upload) {
      const path = `/applications/${this.id}/blobs/${id}`;
      upload = this.client.master.request({ method: 'PUT', path, body: bytes });
      upload.catch(() => this.#uploads.delete(id));
      this.#uploads.set(id, upload);
    }
    await upload;
    return id;
  }

  async submit({ plan, ...job }: JobRequest): Promise<JobId> {
    const stages = stagesOf(plan);
    const blob = await this.upload(Buffer.from(JSON.stringify(plan)));
    return this.scheduler('submitJob', {
      application: this.id,
      job: { ...job, plan: blob, stages },
    });
  }

  /** Follows a job to its end. A job that succeeded has no result if the master has restarted since. */
  async watch(id: JobId, watcher: Watcher): Promise<{ status: JobStatus; result?: JobResult }> {
    for (let logged = 0; ; ) {
      const logFrom = watcher.log ? logged : undefined;
      const { status, log, result } = await this.scheduler('watchJob', { id, logFrom });
      for (const entry of log) watcher.log?.(entry);
      logged += log.length;
      watcher.progress?.(status);
      if (status.state !== 'running') return { status, result };
    }
  }

  /** Stops its jobs, but for those submitted to run on. If the master cannot be told, it notices. */
  async close(): Promise<void> {
    const hangUp = this.#hangUp;
    if (!hangUp) return;
    this.#hangUp = undefined;
    this.client.master.stopWaiting();
    await this.scheduler('closeApplication', { application: this.id }).catch(() => {});
    hangUp();
  }

  #hold(): void {
    const { url, token } = this.client.master.endpoint;
    this.#hangUp = hold(
      url,
      { method: 'GET', path: `/applications/${this.id}/hold`, token },
      (refused) => {
        if (!refused) setTimeout(() => this.#hangUp && this.#hold(), RECONNECT_MS).unref();
      },
    );
  }
}
