import { HyraxError } from '../../../protocol/errors.ts';
import type { JobResult, LogEntry } from '../../../protocol/jobs.ts';
import type { JobSpec } from '../../../protocol/scheduler-calls.ts';
import type { Application, FinishedJob } from '../../driver/application.ts';
import { jobError } from '../../driver/failure.ts';
import { download, type Target, TEMPORARY_OUTPUT_WARNING, targetOf } from '../../driver/output.ts';
import { lineageOf, type NodeIds, type PhysicalPlan, PlanBuilder } from '../../plan/builder.ts';
import { endsStage, type Sink } from '../../plan/nodes.ts';
import { type SentShipment, type ShippedValue, Shipping } from './shipping.ts';

/** How often a job is run again because its result was lost before it could be fetched. */
const RESULT_TRIES = 4;

interface Job {
  name: string;
  last: PhysicalPlan;
  sink?: Sink;
  output?: JobSpec['output'];
}

type Action = { label: string; beganOpen: boolean };
type Unused = { stages?: number[]; caches?: number[] };

/** All that the RDDs of one `connect()` share: it runs their jobs, and frees what they leave. */
export class Session {
  readonly application: Application;
  readonly shipping: Shipping;
  readonly ids: NodeIds;
  /** Whether the cluster will go away with this session. */
  readonly #isTemporary: boolean;
  readonly #values = new WeakMap<PhysicalPlan, ShippedValue[]>();
  /** Frees a shuffle or a cache once no RDD can reach it, so that a long loop does not fill the disks. */
  readonly #unreachable = new FinalizationRegistry<Unused>((unused) => this.free(unused));
  readonly #warned = new Set<string>();
  #interrupts = 0;
  #closed = false;

  constructor(application: Application, isTemporary: boolean) {
    this.application = application;
    this.ids = application.ids;
    this.shipping = new Shipping(application, (message, key) => this.warn(message, key));
    this.#isTemporary = isTemporary;
  }

  /** Its nodes may use `values`, which are shipped with any job that has one of them. */
  builderFor(label: string, values: ShippedValue[]): PlanBuilder {
    return new PlanBuilder(this.ids, label, (plan) => {
      this.#values.set(plan, values);
      if (endsStage(plan.node)) this.#unreachable.register(plan, { stages: [plan.node.id] });
    });
  }

  cacheAs(plan: PhysicalPlan, cache: number): void {
    plan.node.cache = cache;
    this.#unreachable.register(plan, { caches: [cache] });
  }

  /** Runs exchanges, whose outputs later jobs then reuse, and gives their total size. */
  async measure(label: string, exchanges: PhysicalPlan[]): Promise<number> {
    const outputs = await Promise.all(
      exchanges.map((last) =>
        this.run({ name: `the shuffle of ${label}`, last }, async ({ outputs }) => outputs),
      ),
    );
    return outputs.flat().reduce((total, { bytes }) => total + bytes, 0);
  }

  /** Runs a job and reads its result. If `read` finds that gone with its node, the job runs again. */
  async run<Result>(job: Job, read: (result: JobResult) => Promise<Result>): Promise<Result> {
    const { accumulators } = this.shipping;
    // Its plan was built while the session was open.
    const action = { label: job.name, beganOpen: true };
    for (let tries = 1; ; tries++) {
      const { status, result } = await this.whileOpen(() => this.#runOnce(job), action);
      try {
        if (!result) throw new LostResult(`the master restarted just as job ${status.id} ended`);
        accumulators.recordShared(result);
        const value = await read(result);
        accumulators.recordOwn(result);
        return value;
      } catch (error) {
        if (this.#closed) throw new Closed(action);
        if (!(error instanceof LostResult) || tries === RESULT_TRIES) throw error;
      } finally {
        this.application.release(status.id);
      }
    }
  }

  /** Checks where an output is to go, before any work is done for it. */
  async targetOf(path: string, overwrite: boolean, isSingleFile?: boolean): Promise<Target> {
    const target = await targetOf(this.application.client, path, overwrite, isSingleFile);
    if (target.on === 'cluster' && !target.remote && this.#isTemporary)
      this.warn(TEMPORARY_OUTPUT_WARNING);
    return target;
  }

  /** Runs a job that writes parts. Those for this machine's disk are then downloaded. */
  save(job: Job, target: Target): Promise<void> {
    if (target.on === 'cluster') return this.run({ ...job, output: target }, async () => {});
    return this.run(job, (result) => download(this.application.client, result, target));
  }

  /** Each is shown once, however many jobs meet it. */
  warn(message: string, key = message): void {
    if (!this.#warned.has(key)) console.warn(`warning: ${message}`);
    this.#warned.add(key);
  }

  /** Closing makes work under way fail in many ways, and none of them says why. */
  async whileOpen<Result>(
    work: () => Promise<Result>,
    action: Action = { label: 'an action', beganOpen: this.isOpen },
  ): Promise<Result> {
    try {
      if (!this.#closed) return await work();
    } catch (error) {
      if (!this.#closed || error instanceof Closed) throw error;
    }
    throw new Closed(action);
  }

  get isOpen(): boolean {
    return !this.#closed;
  }

  /** Kills the jobs that are running, as each next reports its progress. */
  interrupt(): void {
    this.#interrupts++;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.application.close();
  }

  async #runOnce({ name, last, sink, output }: Job): Promise<FinishedJob> {
    const lineage = lineageOf(last);
    const values = [...new Set(lineage.flatMap((physical) => this.#values.get(physical) ?? []))];
    await this.shipping.ship(values);
    const shipments = (await Promise.all(
      new Set(values.map(({ shipment }) => shipment)),
    )) as SentShipment[];
    const setups = await this.shipping.setups();
    const plan = {
      nodes: lineage.map(({ node }) => node),
      sink,
      shipments: shipments.map(({ blob, refs }) => ({ blob, values: refs })),
      setups: setups.map(({ blob }) => blob),
    };
    const blobs = [...new Set([...setups, ...shipments].flatMap((shipment) => shipment.blobs))];
    const interrupts = this.#interrupts;
    const ended = await this.application.run(
      { name, plan, blobs, output, independent: false, environment: this.shipping.environment },
      {
        log: printLog,
        waiting: (notice) => console.warn(notice),
        progress: ({ id }) => {
          // A master that cannot be told fails the action anyway.
          if (this.#interrupts > interrupts)
            this.application.scheduler('killJob', { id }).catch(() => {});
        },
      },
    );
    for (const { key, message } of ended.status.warnings) this.warn(message, key);
    if (ended.status.state !== 'succeeded') throw jobError(ended.status);
    return ended;
  }

  /** Has the nodes delete these shuffles and caches. */
  free(unused: Unused): void {
    if (this.#closed) return;
    // If the master cannot be told, they go when the application ends.
    this.application
      .scheduler('forget', { application: this.application.id, ...unused })
      .catch(() => {});
  }
}

class Closed extends HyraxError {
  constructor({ label, beganOpen }: Action) {
    super(
      'ESTALE',
      beganOpen
        ? `sc.close() has been called, but ${label} was still running. Await it before you close`
        : 'sc.close() has been called. Call connect() again',
    );
  }
}

/** A job succeeded, but what it left for the driver is no longer there. */
export class LostResult extends HyraxError {
  constructor(message: string) {
    super('EIO', message);
  }
}

/** What a callback prints goes to the driver's standard error, under the name of its node. */
function printLog({ node, text }: LogEntry): void {
  process.stderr.write(text.replace(/\n?$/, '\n').replace(/^(?=.)/gm, `[${node}] `));
}
