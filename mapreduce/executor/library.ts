import { readFileSync } from 'node:fs';
import { Client } from '../../client/client.ts';
import { inlineBytes, isStored } from '../../protocol/blobs.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import { Receiver } from '../closures/executor/receiver.ts';
import { type LoadedJob, loadJob } from '../jobs/load.ts';
import { nodesById, type Plan, type PlanNodes, type ValueRef } from '../plan/nodes.ts';
import { ValueCodec } from '../records/values.ts';
import { Scratch } from '../worker/scratch.ts';
import { Handles } from './handles.ts';
import type { TaskOrder } from './task-order.ts';

/** Shipments kept beyond those of the current plan. Each may hold a broadcast value alive. */
const SPARE_SHIPMENTS = 8;

/** A plan, with the user's code that it names made ready to call. */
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
  readonly #receiver: Receiver;
  /** Least recently used first. */
  readonly #shipments = new Map<BlobId, unknown[]>();
  /** By their plans, since a job's top level may keep what it made of its own parameters. */
  readonly #jobs = new Map<BlobId, LoadedJob>();
  #latest: { id: BlobId; plan: LoadedPlan } | undefined;

  constructor({ task, node, masterUrl, scratchDir }: TaskOrder) {
    this.client = new Client({ url: masterUrl, token: task.token }, node);
    this.scratch = new Scratch(scratchDir, task.application);
    this.handles = new Handles((blob) => this.codec.decode(this.readBlob(blob)));
    this.#receiver = new Receiver({
      bundlePath: (hash) => this.scratch.blob(hash),
      revive: (handle) => this.handles.revive(handle),
    });
    this.codec = new ValueCodec(this.#receiver.classes);
  }

  readBlob(id: BlobId): Buffer {
    return isStored(id) ? readFileSync(this.scratch.blob(id)) : inlineBytes(id);
  }

  async plan(id: BlobId): Promise<LoadedPlan> {
    if (this.#latest?.id === id) return this.#latest.plan;
    const plan = JSON.parse(this.readBlob(id).toString()) as Plan;
    const values = new Map<ValueRef, unknown>();
    for (const { blob, values: refs } of plan.shipments) {
      const unpacked =
        this.#shipments.get(blob) ?? (await this.#receiver.unpack(this.readBlob(blob)));
      this.#shipments.delete(blob);
      this.#shipments.set(blob, unpacked);
      for (const [index, ref] of refs.entries()) values.set(ref, unpacked[index]);
    }
    for (const blob of this.#shipments.keys()) {
      if (this.#shipments.size > plan.shipments.length + SPARE_SHIPMENTS)
        this.#shipments.delete(blob);
    }
    if (plan.job) {
      const job = this.#jobs.get(id) ?? (await loadJob(this.scratch.blob(plan.job.bundle)));
      this.#jobs.set(id, job);
      for (const [member, fn] of job.callbacks) values.set(member, fn);
    }
    const loaded = { ...plan, byId: nodesById(plan), value: (ref: ValueRef) => values.get(ref) };
    this.#latest = { id, plan: loaded };
    return loaded;
  }

  userFrames(plan: BlobId, error: unknown): string[] {
    return (this.#jobs.get(plan) ?? this.#receiver).userFrames(error);
  }
}
