import { mkdirSync, rmSync } from 'node:fs';
import { messageOf } from '../../protocol/errors.ts';
import type { OutputRef, TaskError, TaskResult } from '../../protocol/jobs.ts';
import type { JobContext } from '../jobs/define-job.ts';
import type { PlanNode, PlanNodeId, ValueRef } from '../plan/nodes.ts';
import type { ValueCodec } from '../records/values.ts';
import { type FetchDestination, fetchRuns, runsBetween, type Wanted } from '../shuffle/fetch.ts';
import { readIndex } from '../shuffle/record-file.ts';
import type { Run } from '../shuffle/runs.ts';
import type { Library, LoadedPlan } from './library.ts';
import type { TaskOrder } from './task-order.ts';

/** Hands one record to whatever comes next. It never waits: sinks write to the local disk. */
export type Push = (record: unknown) => void;

/** Pushes the records of one partition of a node. */
export type Operator<Kind extends PlanNode['kind']> = (
  task: Task,
  node: PlanNode<Kind>,
  partition: number,
  push: Push,
) => Promise<void>;

export type Callback = (...args: unknown[]) => unknown;

/** One attempt at one task, as its operators see it. */
export class Task implements FetchDestination {
  readonly launch: TaskOrder['task'];
  readonly library: Library;
  readonly plan: LoadedPlan;
  readonly codec: ValueCodec;
  readonly memoryBytes: number;
  /** Given to a job's callbacks. */
  readonly context: JobContext & { inputPath: string };
  readonly cached: TaskResult['cached'] = [];
  /** The partitions that this attempt has cached or fetched, for a plan that uses one twice. */
  readonly cacheRuns = new Map<string, Run>();
  readonly warnings = new Map<string, string>();
  readonly io = { shuffledBytes: 0, spills: 0 };
  /** The input record that was being processed when an error was thrown. */
  failedInput: TaskError['input'];
  /** Kept here as well as thrown, because user code may catch it. */
  unreadable: { output: OutputRef; message: string } | undefined;
  readonly #self: string;
  readonly #compute: Operator<PlanNode['kind']>;
  readonly #cleanups: (() => void)[] = [];
  #temps = 0;
  #hasFolder = false;
  #fetchRoom: number;

  constructor(
    order: TaskOrder,
    library: Library,
    plan: LoadedPlan,
    compute: Operator<PlanNode['kind']>,
  ) {
    this.launch = order.task;
    this.library = library;
    this.plan = plan;
    this.codec = library.codec;
    this.memoryBytes = order.memoryBytes;
    this.context = {
      inputPath: plan.job?.inputs.join(',') ?? '',
      params: Object.setPrototypeOf(Object.fromEntries(plan.job?.params ?? []), null),
      counters: { add: (name, amount = 1) => library.handles.add('counter', String(name), amount) },
    };
    this.#self = order.node.id;
    this.#compute = compute;
    this.#fetchRoom = order.memoryBytes / 16;
  }

  node(id: PlanNodeId): PlanNode {
    return this.plan.byId.get(id) as PlanNode;
  }

  /** A fitted stage learns only at its launch how many partitions it has. */
  partitionsOf(node: PlanNode): number {
    return node.kind === 'gather' && node.fitted ? this.launch.partitions : node.partitions;
  }

  callback(ref: ValueRef): Callback {
    return this.plan.value(ref) as Callback;
  }

  async compute(id: PlanNodeId, partition: number, push: Push): Promise<void> {
    // Unwinds the stack, however long the chain of nodes is.
    await undefined;
    return this.#compute(this, this.node(id), partition, push);
  }

  outputPath(name: string): string {
    const { scratch } = this.library;
    // Made only now, since many short tasks need no file.
    if (!this.#hasFolder) mkdirSync(scratch.attempt(this.launch.attempt), { recursive: true });
    this.#hasFolder = true;
    return scratch.output(this.launch.attempt, name);
  }

  readonly tempPath = (): string => {
    const path = this.outputPath(`temp-${++this.#temps}`);
    this.atEnd(() => rmSync(path, { force: true }));
    return path;
  };

  fitsInMemory(bytes: number): boolean {
    if (bytes > this.#fetchRoom) return false;
    this.#fetchRoom -= bytes;
    return true;
  }

  /** A run for each wanted bucket of another attempt's file, read in place if it is on this node. */
  async runsOf(output: OutputRef, wanted: Omit<Wanted, 'attempt'>): Promise<Run[]> {
    const { node, url, attempt } = output;
    const blame = (cause: unknown): Error => {
      const message = `its input could not be read from ${node}: ${messageOf(cause)}`;
      this.unreadable ??= { output, message };
      return new Error(message);
    };
    if (node !== this.#self) {
      return fetchRuns(
        { url, ticket: this.launch.fetchTicket, blame },
        { attempt, ...wanted },
        this,
      );
    }
    const path = this.library.scratch.output(attempt, wanted.name);
    try {
      return runsBetween(
        path,
        readIndex(path, wanted.buckets).slice(wanted.from, wanted.to + 1),
        blame,
      );
    } catch (error) {
      throw blame(error);
    }
  }

  warn(key: string, message: string): void {
    if (!this.warnings.has(key)) this.warnings.set(key, message);
  }

  atEnd(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  end(): void {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }
}

/** Thrown through the steps upstream by a consumer that has all that it wants. */
export class Enough extends Error {}

/** Computes a partition until `push` returns true. */
export async function computeUntil(
  task: Task,
  id: PlanNodeId,
  partition: number,
  push: (record: unknown) => boolean,
): Promise<void> {
  // Its stack would never be read, and making one is a good part of a tiny task's time.
  const enough: Enough = Object.create(Enough.prototype);
  try {
    await task.compute(id, partition, (record) => {
      if (push(record)) throw enough;
    });
  } catch (error) {
    if (error !== enough) throw error;
  }
}
