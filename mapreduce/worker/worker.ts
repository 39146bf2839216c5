import { rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { mapConcurrently } from '../../base/concurrency.ts';
import { saveBlob } from '../../base/disk/blobs.ts';
import { send } from '../../base/http/http-client.ts';
import type { Channel } from '../../base/http/link.ts';
import { once } from '../../base/once.ts';
import type { LocalNode } from '../../client/chunk-reader.ts';
import { messageOf } from '../../protocol/errors.ts';
import type {
  ApplicationId,
  AttemptId,
  BlobId,
  Holdings,
  TaskInputs,
  TaskLaunch,
  TaskOutcome,
  WorkerCommand,
  WorkerMessage,
} from '../../protocol/jobs.ts';
import { MAX_JOB_LOG_BYTES, PACKAGE_CACHE_BYTES } from '../../protocol/limits.ts';
import type { TaskOrder } from '../executor/task-order.ts';
import { PackageCache } from '../packages/cache.ts';
import { ExecutorPool } from './executor-pool.ts';
import type { ExecutorProcess } from './executor-process.ts';
import { outputName, Scratch } from './scratch.ts';

/** So that one talkative task leaves room in its job's log for the others. */
const MAX_ATTEMPT_LOG = MAX_JOB_LOG_BYTES / 8;

/** How long files and executors wait for a scheduler. */
const ORPHANED_MS = 10 * 60_000;

export interface WorkerOptions {
  dir: string;
  node: LocalNode;
  /** With commas between, the leader first. */
  masterUrls(): string;
  slots: number;
  executorBytes: number;
  log: Logger;
}

type Blobs = Map<BlobId, Promise<void>>;
type SchedulerChannel = Channel<WorkerMessage, WorkerCommand>;

/** Runs the scheduler's tasks in executors, and keeps their files for other nodes to fetch. */
export class Worker {
  readonly scratchDir: string;
  readonly #options: WorkerOptions;
  readonly #pool: ExecutorPool;
  readonly #packages: PackageCache;
  /** An attempt has no executor while its blobs are on their way. */
  readonly #running = new Map<AttemptId, { executor?: ExecutorProcess }>();
  /** The applications that have had a task here and not ended, each with the blobs that it has here. */
  readonly #applications = new Map<ApplicationId, Blobs>();
  #inputs: TaskInputs = [];
  #orphaned: NodeJS.Timeout | undefined;

  constructor(options: WorkerOptions) {
    this.#options = options;
    this.#pool = new ExecutorPool(options.slots, options.executorBytes);
    this.#packages = new PackageCache(join(options.dir, 'packages'), PACKAGE_CACHE_BYTES);
    this.scratchDir = join(options.dir, 'scratch');
    rmSync(this.scratchDir, { recursive: true, force: true, maxRetries: 5 });
  }

  /** The files of finished attempts stay when a scheduler goes. The next says which it has no use for. */
  attach(channel: SchedulerChannel): void {
    clearTimeout(this.#orphaned);
    channel.listen({
      message: (command) => this.#handle(command, channel),
      closed: () => {
        for (const { executor } of this.#running.values()) executor?.kill();
        this.#running.clear();
        this.#orphaned = setTimeout(() => this.stop(), ORPHANED_MS);
      },
    });
    const applications = [...this.#applications.keys()];
    const holdings: Holdings = applications.map((id) => [
      id,
      new Scratch(this.scratchDir, id).attempts(),
    ]);
    channel.send({ kind: 'holding', holdings });
  }

  stop(): void {
    this.#pool.end();
    for (const id of this.#applications.keys()) this.#remove(new Scratch(this.scratchDir, id).dir);
    this.#applications.clear();
  }

  #handle(command: WorkerCommand, channel: SchedulerChannel): void {
    const scratchOf = (application: ApplicationId): Scratch =>
      new Scratch(this.scratchDir, application);
    switch (command.kind) {
      case 'prepare':
        this.#pool.prepare();
        break;
      case 'launch':
        this.#inputs = command.inputs ?? this.#inputs;
        void this.#run({ ...command.task, inputs: this.#inputs }, channel);
        break;
      case 'cancel':
        this.#running.get(command.attempt)?.executor?.kill();
        if (this.#running.delete(command.attempt)) break;
        this.#remove(scratchOf(command.application).attempt(command.attempt));
        break;
      case 'discard':
        this.#remove(
          scratchOf(command.application).output(command.attempt, outputName(command.cache)),
        );
        break;
      case 'forgetBlobs':
        for (const blob of command.blobs) {
          this.#applications.get(command.application)?.delete(blob);
          // At once, since the very next task may fetch it again.
          rmSync(scratchOf(command.application).blob(blob), { force: true });
        }
        break;
      case 'endApplication':
        this.#pool.end(command.application);
        this.#applications.delete(command.application);
        this.#remove(scratchOf(command.application).dir);
        break;
    }
  }

  async #run(task: TaskOrder['task'], channel: SchedulerChannel): Promise<void> {
    const { node, executorBytes: memoryBytes } = this.#options;
    const masterUrl = this.#options.masterUrls();
    const { attempt, application, job, stage, partition } = task;
    const { scratchDir } = this;
    const scratch = new Scratch(scratchDir, application);
    const running: { executor?: ExecutorProcess } = {};
    const isWanted = (): boolean => this.#running.get(attempt) === running;
    this.#running.set(attempt, running);
    const blobs: Blobs = this.#applications.get(application) ?? new Map();
    this.#applications.set(application, blobs);

    let logRoom = MAX_ATTEMPT_LOG;
    const log = (text: string): void => {
      if (logRoom <= 0) return;
      logRoom -= text.length;
      const cut = logRoom <= 0 ? '\n[the rest of what this task printed is left out]\n' : '';
      channel.send({ kind: 'log', job, stage, partition, text: text + cut });
    };

    let outcome: TaskOutcome | undefined;
    try {
      await mapConcurrently(task.blobs, 4, (blob) => this.#fetchBlob(task, scratch, blobs, blob));
      if (isWanted()) {
        running.executor = this.#pool.take(application, task.locale);
        outcome = await running.executor.run(
          { task, node, masterUrl, scratchDir, memoryBytes },
          log,
        );
      }
    } catch (error) {
      const message = `${node.id} could not start the task: ${messageOf(error)}`;
      outcome = { failure: { kind: 'error', message, frames: [] } };
    }

    if (isWanted() && outcome && 'result' in outcome && running.executor) {
      this.#pool.giveBack(running.executor);
    } else {
      // A failure may have left files open, or the user's modules in any state.
      running.executor?.kill();
      this.#remove(this.#applications.has(application) ? scratch.attempt(attempt) : scratch.dir);
    }
    if (!isWanted() || !outcome) return;
    this.#running.delete(attempt);
    channel.send({ kind: 'ended', attempt, ...outcome });
  }

  /** Each blob comes to a node once, however many tasks and executors use it. */
  #fetchBlob(
    { application, token }: TaskLaunch,
    scratch: Scratch,
    blobs: Blobs,
    id: BlobId,
  ): Promise<void> {
    return once(blobs, id, async () => {
      if (await this.#packages.copyTo(scratch.blob(id), id)) return;
      const path = `/applications/${application}/blobs/${id}`;
      const [leader] = this.#options.masterUrls().split(',');
      const body = await send(leader, { method: 'GET', path, token });
      await saveBlob(scratch.blob(id), id, body, { sync: false });
      await this.#packages
        .keep(scratch.blob(id), id)
        .catch((err) => this.#options.log.warn({ err }, 'cannot keep a package'));
    });
  }

  #remove(path: string): void {
    rm(path, { recursive: true, force: true, maxRetries: 5 }).catch((err) =>
      this.#options.log.warn({ err }, 'cannot remove scratch files'),
    );
  }
}
