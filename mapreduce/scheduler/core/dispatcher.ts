import type { World } from '../../../base/world.ts';
import type { NodeId } from '../../../protocol/storage.ts';
import type { Attempts } from './attempts.ts';
import type { Job, Task } from './graph.ts';
import type { Slots } from './slots.ts';
import type { Locality } from './task-queue.ts';
import { localityWaitMs, stragglers } from './timing.ts';

/** Matches free slots with tasks. */
export class Dispatcher implements Locality<Task> {
  readonly #world: World;
  readonly #slots: Slots;
  readonly #attempts: Attempts;
  readonly #lastServed = new WeakMap<Job, number>();
  #launches = 0;

  constructor(world: World, slots: Slots, attempts: Attempts) {
    this.#world = world;
    this.#slots = slots;
    this.#attempts = attempts;
  }

  /** Offers each free node one task at a time, so that work spreads before any node fills up. */
  fillSlots(jobs: Job[], only?: NodeId): void {
    const hasWork = (job: Job): boolean => job.runnable.some(({ counts }) => counts.waiting > 0);
    let launched = true;
    while (launched && jobs.some(hasWork)) {
      launched = false;
      for (const node of this.#slots.free(only)) if (this.#offer(node, jobs)) launched = true;
    }
  }

  /** Gives slots that are still free to second attempts of stragglers, on other nodes. */
  speculate(jobs: Job[]): void {
    for (const job of jobs) {
      for (const { task } of stragglers(job.running, this.#world.now())) {
        const tried = task.history.map(({ node }) => node);
        const nodes = this.#slots.free().filter((node) => !tried.includes(node));
        const preferred = this.preferredNodes(task);
        const node = nodes.find((id) => preferred.includes(id)) ?? nodes[0];
        if (node !== undefined) this.#launch(task, job, node);
      }
    }
  }

  preferredNodes(task: Task): readonly NodeId[] {
    return inputNodes(task).filter((node) => this.#slots.isUsable(node));
  }

  /** A node where it has failed gets it again only once it has failed on every node. */
  mayRetry({ failedOn }: Task, node: NodeId): boolean {
    const tried = new Set(failedOn.filter((id) => this.#slots.isUsable(id)));
    return !tried.has(node) || tried.size === this.#slots.usableCount;
  }

  /** The job with the fewest attempts running chooses first; among equals, the least recently served. */
  #offer(node: NodeId, jobs: Job[]): boolean {
    const nowMs = this.#world.now();
    const lastServed = (job: Job): number => this.#lastServed.get(job) ?? 0;
    jobs.sort((a, b) => a.running.size - b.running.size || lastServed(a) - lastServed(b));
    for (const job of jobs) {
      for (const stage of job.runnable) {
        const task = stage.queue.next(node, nowMs, localityWaitMs(stage), this);
        if (!task) continue;
        this.#lastServed.set(job, ++this.#launches);
        this.#launch(task, job, node);
        return true;
      }
    }
    return false;
  }

  #launch(task: Task, job: Job, node: NodeId): void {
    const nodes = inputNodes(task);
    this.#attempts.launch(task, job, node, nodes.length > 0 ? nodes.includes(node) : undefined);
  }
}

/** Where the task's best cached partition is, or else its chunks. */
function inputNodes({ stage, partition, holders }: Task): readonly NodeId[] {
  for (const key of stage.spec.tasks[partition].caches) {
    const cached = stage.application.caches.get(key);
    if (cached) return [cached.attempt.node];
  }
  return holders;
}
