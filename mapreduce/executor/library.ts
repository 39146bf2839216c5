import { readFileSync } from 'node:fs';
import { inlineBytes, isStored } from '../../base/disk/blobs.ts';
import { Client } from '../../client/client.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import type { Environment } from '../closures/environment.ts';
import { warningOf } from '../closures/executor/changes.ts';
import { explainMissingFile, TaskEnvironment } from '../closures/executor/environment.ts';
import { type LoadedShipment, Receiver } from '../closures/executor/receiver.ts';
import type { Revival } from '../closures/executor/revival.ts';
import type { Watch } from '../closures/shipment.ts';
import { type LoadedJob, loadJob } from '../jobs/load.ts';
import { PackageInstaller } from '../packages/installer.ts';
import { nodesById, type Plan, type PlanNodes, type ValueRef } from '../plan/nodes.ts';
import { ValueCodec } from '../records/values.ts';
import { Scratch } from '../worker/scratch.ts';
import { Handles } from './handles.ts';
import { Leftovers } from './leftovers.ts';
import type { TaskOrder } from './task-order.ts';

/** Shipments kept beyond those of the current plan. Each may hold a broadcast value alive. */
const SPARE_SHIPMENTS = 8;

/** A plan, with one attempt's copy of the user's functions and values. */
export interface LoadedPlan extends Plan {
  byId: PlanNodes;
  value(ref: ValueRef): unknown;
}

/** What an executor keeps from one task of its application to the next. */
export class Library {
  readonly client: Client;
  readonly scratch: Scratch;
  readonly codec: ValueCodec;
  readonly handles: Handles;
  readonly leftovers = new Leftovers();
  readonly #packages: PackageInstaller;
  readonly #receiver: Receiver;
  readonly #environment = new TaskEnvironment((message, key) => this.#warnings.set(key, message));
  /** Those that belong to no one task. The next to succeed reports them. */
  readonly #warnings = new Map<string, string>();
  /** Least recently used first. */
  readonly #shipments = new Map<BlobId, LoadedShipment>();
  /** By their plans, since a job's top level may keep what it made of its own parameters. */
  readonly #jobs = new Map<BlobId, LoadedJob>();
  #latest: { id: BlobId; plan: Plan; byId: PlanNodes } | undefined;
  #appliedEnvironment: BlobId | undefined;
  #setupsDone = 0;

  constructor({ task, node, masterUrl, scratchDir }: TaskOrder) {
    this.client = new Client({ url: masterUrl, token: task.token }, node);
    this.scratch = new Scratch(scratchDir, task.application);
    this.handles = new Handles((blob) => this.codec.decode(this.readBlob(blob)));
    const blobPath = (id: BlobId): string => this.scratch.blob(id);
    this.#packages = new PackageInstaller(this.scratch.packages, blobPath);
    this.#receiver = new Receiver({
      blobPath,
      packages: this.#packages,
      revive: (handle) => this.handles.revive(handle),
      inBackground: this.leftovers.inBackground,
      warn: (message) => this.#warnings.set(message, message),
    });
    this.codec = new ValueCodec(this.#receiver.classes);
  }

  readBlob(id: BlobId): Buffer {
    return isStored(id) ? readFileSync(this.scratch.blob(id)) : inlineBytes(id);
  }

  /** Code stays compiled, but each attempt starts from the values that the driver captured. */
  async startAttempt(id: BlobId): Promise<{ plan: LoadedPlan; changes(): Watch[] }> {
    if (this.#latest?.id !== id) {
      const plan = JSON.parse(this.readBlob(id).toString()) as Plan;
      await this.#prepare(id, plan);
      this.#latest = { id, plan, byId: nodesById(plan) };
    }
    const { plan, byId } = this.#latest;
    const revivals: Revival[] = [];
    const roots = new Map<ValueRef, () => unknown>();
    for (const { blob, values } of plan.shipments) {
      const revival = await this.#receiver.revive(this.#shipments.get(blob) as LoadedShipment);
      revivals.push(revival);
      for (const [index, ref] of values.entries()) roots.set(ref, () => revival.root(index));
    }
    for (const [member, fn] of this.#jobs.get(id)?.callbacks ?? []) roots.set(member, () => fn);
    return {
      plan: { ...plan, byId, value: (ref) => roots.get(ref)?.() },
      changes: () => revivals.flatMap((revival) => revival.changed()),
    };
  }

  takeWarnings(): [key: string, message: string][] {
    const warnings = [...this.#warnings];
    this.#warnings.clear();
    return warnings;
  }

  userFrames(plan: BlobId, error: unknown): string[] {
    return (this.#jobs.get(plan) ?? this.#receiver).userFrames(error);
  }

  /** What a task's error may have to do with its running on another machine. */
  explain(error: unknown): string[] {
    const cause = (error instanceof HyraxError && error.cause) || error;
    const explanation =
      this.#packages.explain(cause) ?? explainMissingFile(cause, this.scratch.dir);
    return explanation ? [explanation] : [];
  }

  async #prepare(id: BlobId, plan: Plan): Promise<void> {
    const { timeZone, environment, setups = [], shipments, job } = plan;
    if (timeZone !== undefined && process.env.TZ !== timeZone) process.env.TZ = timeZone;
    if (environment !== undefined && environment !== this.#appliedEnvironment) {
      this.#environment.apply(JSON.parse(this.readBlob(environment).toString()) as Environment);
      this.#appliedEnvironment = environment;
      this.leftovers.enable();
    }

    for (const blob of setups.slice(this.#setupsDone)) {
      // What it adds to an accumulator would count once for each executor.
      const endTally = this.handles.tallyApart();
      const revival = await this.#receiver.setUp(this.readBlob(blob));
      endTally();
      for (const watch of revival.changed()) this.#warnings.set(watch.subject, warningOf(watch));
      this.#setupsDone++;
    }

    for (const { blob } of shipments) {
      const kept = this.#shipments.get(blob) ?? (await this.#receiver.load(this.readBlob(blob)));
      this.#shipments.delete(blob);
      this.#shipments.set(blob, kept);
    }
    for (const blob of this.#shipments.keys()) {
      if (this.#shipments.size > shipments.length + SPARE_SHIPMENTS) this.#shipments.delete(blob);
    }

    if (job && !this.#jobs.has(id)) {
      this.#packages.install(job.packages ?? []);
      const path = this.scratch.blob(job.bundle);
      this.#jobs.set(id, await this.leftovers.inBackground(() => loadJob(path)));
    }
  }
}
