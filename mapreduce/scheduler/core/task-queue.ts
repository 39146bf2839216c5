import type { NodeId } from '../../../protocol/storage.ts';

/** What the queue needs to know of a task. */
interface Queued {
  state: { kind: string };
  failedOn: NodeId[];
}

/** A task may be in several of these at once. Each skips it when it is no longer waiting. */
class Fifo<Task extends Queued> {
  readonly #tasks: Task[] = [];
  #front = 0;

  add(task: Task): void {
    this.#tasks.push(task);
  }

  first(): Task | undefined {
    for (; this.#front < this.#tasks.length; this.#front++) {
      const task = this.#tasks[this.#front];
      if (task.state.kind === 'waiting' && task.failedOn.length === 0) return task;
    }
    return undefined;
  }
}

/** What the queue needs to know of the cluster. */
export interface Locality<Task> {
  /** The live nodes that hold a task's input. */
  preferredNodes(task: Task): readonly NodeId[];
  /** Whether a task that has failed should be tried on this node. */
  mayRetry(task: Task, node: NodeId): boolean;
}

/**
 * A stage's waiting tasks, by where they would best run. This is delay scheduling: a node with no
 * local task waits a moment before it takes another node's, which is likely to come free by then.
 */
export class TaskQueue<Task extends Queued> {
  /** Not yet sorted by node: where a task's input is may change until its stage can run. */
  #arrivals: Task[] = [];
  #local = new Map<NodeId, Fifo<Task>>();
  #anywhere = new Fifo<Task>();
  #all = new Fifo<Task>();
  readonly #retries = new Set<Task>();
  /** When each node first found no local task. */
  readonly #passedOverMs = new Map<NodeId, number>();

  add(task: Task): void {
    this.#arrivals.push(task);
  }

  clear(): void {
    this.#arrivals = [];
    this.#local = new Map();
    this.#anywhere = new Fifo();
    this.#all = new Fifo();
  }

  /** The task that a free node should run, if any. It stays queued until its state changes. */
  next(node: NodeId, nowMs: number, waitMs: number, locality: Locality<Task>): Task | undefined {
    this.#sortArrivals(locality);
    // Retries come first, so that a task that fails everywhere ends its job early.
    for (const task of this.#retries) {
      if (task.state.kind !== 'waiting') this.#retries.delete(task);
      else if (locality.mayRetry(task, node)) return task;
    }
    const task = this.#local.get(node)?.first() ?? this.#anywhere.first();
    const remote = this.#all.first();
    if (task || !remote) return task;
    if (!this.#passedOverMs.has(node)) this.#passedOverMs.set(node, nowMs);
    const hasWaited = nowMs - (this.#passedOverMs.get(node) as number) >= waitMs;
    return hasWaited || locality.preferredNodes(remote).length === 0 ? remote : undefined;
  }

  #sortArrivals(locality: Locality<Task>): void {
    if (this.#arrivals.length === 0) return;
    for (const task of this.#arrivals) {
      if (task.failedOn.length > 0) {
        this.#retries.add(task);
        continue;
      }
      const nodes = locality.preferredNodes(task);
      if (nodes.length > 0) this.#all.add(task);
      else this.#anywhere.add(task);
      for (const node of nodes) {
        const local = this.#local.get(node) ?? new Fifo();
        local.add(task);
        this.#local.set(node, local);
      }
    }
    this.#arrivals = [];
  }
}
