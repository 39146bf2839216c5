import type { NodeId } from '../../protocol/storage.ts';
import type { Task } from './graph.ts';

/** First in, first out. A task may stand in several lines, and is skipped once it has left one. */
class Line {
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
export interface Placement {
  /** The live nodes that hold a task's input. */
  nearNodes(task: Task): readonly NodeId[];
  /** Whether a task that has failed should be tried on this node. */
  mayRetry(task: Task, node: NodeId): boolean;
}

/**
 * A stage's waiting tasks, by where they would best run. A node with nothing near it waits a
 * moment before it takes another's task, as the other is likely to come free by then.
 */
export class TaskQueue {
  /** Not yet sorted into lines: where a task's input is may change until its stage can run. */
  #arrivals: Task[] = [];
  #near = new Map<NodeId, Line>();
  #anywhere = new Line();
  #all = new Line();
  readonly #retries = new Set<Task>();
  /** When each node first found nothing near it. */
  readonly #passedOverMs = new Map<NodeId, number>();

  add(task: Task): void {
    this.#arrivals.push(task);
  }

  clear(): void {
    this.#arrivals = [];
    this.#near = new Map();
    this.#anywhere = new Line();
    this.#all = new Line();
  }

  /** The task that a free node should run, if any. It stays queued until its state changes. */
  next(node: NodeId, nowMs: number, patienceMs: number, placement: Placement): Task | undefined {
    this.#sortArrivals(placement);
    // Retries come first, so that a task that fails everywhere ends its job early.
    for (const task of this.#retries) {
      if (task.state.kind !== 'waiting') this.#retries.delete(task);
      else if (placement.mayRetry(task, node)) return task;
    }
    const task = this.#near.get(node)?.first() ?? this.#anywhere.first();
    const remote = this.#all.first();
    if (task || !remote) return task;
    if (!this.#passedOverMs.has(node)) this.#passedOverMs.set(node, nowMs);
    const waitedMs = nowMs - (this.#passedOverMs.get(node) as number);
    return waitedMs >= patienceMs || placement.nearNodes(remote).length === 0 ? remote : undefined;
  }

  #sortArrivals(placement: Placement): void {
    if (this.#arrivals.length === 0) return;
    for (const task of this.#arrivals) {
      if (task.failedOn.length > 0) {
        this.#retries.add(task);
        continue;
      }
      const nodes = placement.nearNodes(task);
      (nodes.length > 0 ? this.#all : this.#anywhere).add(task);
      for (const node of nodes) {
        if (!this.#near.has(node)) this.#near.set(node, new Line());
        this.#near.get(node)?.add(task);
      }
    }
    this.#arrivals = [];
  }
}
