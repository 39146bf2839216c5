import type { NodeId } from '../../../protocol/storage.ts';
import type { Attempt } from './graph.ts';

/** A node that is at fault this often within a minute gets no tasks for a minute. */
const FAILURES_TO_EXCLUDE = 2;
export const EXCLUDE_MS = 60_000;

interface NodeSlots {
  readonly slots: number;
  readonly running: Set<Attempt>;
  failuresMs: number[];
  excludedUntilMs: number;
}

/** The live workers, and which of them have room for another attempt. */
export class Slots {
  readonly #workers = new Map<NodeId, NodeSlots>();
  /** In the order that they were last given work, so that work is spread. */
  readonly #free = new Set<NodeId>();
  readonly #excluded = new Set<NodeId>();
  /** The nodes being decommissioned, connected or not. None of them is also in `#excluded`. */
  readonly #leaving = new Set<NodeId>();
  #total = 0;

  /** The slots of the nodes that are staying. */
  get total(): number {
    return this.#leavingWorkers().reduce((total, { slots }) => total - slots, this.#total);
  }

  /** How many nodes take work. */
  get usableCount(): number {
    return this.#workers.size - this.#excluded.size - this.#leavingWorkers().length;
  }

  isUsable(node: NodeId): boolean {
    return this.#workers.has(node) && !this.#excluded.has(node) && !this.#leaving.has(node);
  }

  /** The usable nodes that have room, or just that one if it is among them. */
  free(only?: NodeId): NodeId[] {
    const nodes = only === undefined ? [...this.#free] : [only];
    return nodes.filter((node) => this.#free.has(node) && this.isUsable(node));
  }

  add(node: NodeId, slots: number): void {
    if (slots === 0) return;
    this.#workers.set(node, { slots, running: new Set(), failuresMs: [], excludedUntilMs: 0 });
    this.#free.add(node);
    this.#total += slots;
  }

  /** Returns the attempts that were running there. */
  remove(node: NodeId): Attempt[] {
    const worker = this.#workers.get(node);
    this.#workers.delete(node);
    this.#free.delete(node);
    this.#excluded.delete(node);
    this.#total -= worker?.slots ?? 0;
    this.#keepOneUsable();
    return [...(worker?.running ?? [])];
  }

  setLeaving(node: NodeId, isLeaving: boolean): void {
    if (!isLeaving) {
      this.#leaving.delete(node);
      return;
    }
    this.#leaving.add(node);
    this.#excluded.delete(node);
    this.#keepOneUsable();
  }

  take(attempt: Attempt): void {
    const { running, slots } = this.#workers.get(attempt.node) as NodeSlots;
    running.add(attempt);
    this.#free.delete(attempt.node);
    if (running.size < slots) this.#free.add(attempt.node);
  }

  release(attempt: Attempt): void {
    const wasRunning = this.#workers.get(attempt.node)?.running.delete(attempt);
    if (wasRunning) this.#free.add(attempt.node);
  }

  /** Notes that a task failed here and then succeeded elsewhere, or keeps failing to read from here. */
  recordFailure(node: NodeId, nowMs: number): void {
    const worker = this.#workers.get(node);
    if (!worker || this.#leaving.has(node)) return;
    worker.failuresMs = [...worker.failuresMs.filter((atMs) => nowMs - atMs < EXCLUDE_MS), nowMs];
    if (worker.failuresMs.length < FAILURES_TO_EXCLUDE || this.usableCount <= 1) return;
    worker.excludedUntilMs = nowMs + EXCLUDE_MS;
    this.#excluded.add(node);
  }

  expireExclusions(nowMs: number): void {
    for (const node of this.#excluded) {
      if ((this.#workers.get(node) as NodeSlots).excludedUntilMs <= nowMs)
        this.#excluded.delete(node);
    }
  }

  /** If no other node is left, the excluded ones take work again. */
  #keepOneUsable(): void {
    if (this.usableCount === 0) this.#excluded.clear();
  }

  #leavingWorkers(): NodeSlots[] {
    return [...this.#leaving].flatMap((node) => this.#workers.get(node) ?? []);
  }

  checkInvariants(running: ReadonlySet<Attempt>): void {
    let count = 0;
    for (const [node, worker] of this.#workers) {
      count += worker.running.size;
      if (worker.running.size > worker.slots) throw new Error(`${node} runs too many attempts`);
      if (this.#free.has(node) !== worker.running.size < worker.slots) {
        throw new Error(`${node} is wrongly listed as free or busy`);
      }
    }
    if (count !== running.size) throw new Error('an attempt runs without a slot');
  }
}
