import type { NodeId } from '../../protocol/storage.ts';
import type { Attempt } from './graph.ts';

/** A node that lets tasks down this often within a minute is avoided. */
const STRIKES = 2;
export const AVOID_MS = 60_000;

interface NodeSlots {
  readonly slots: number;
  readonly running: Set<Attempt>;
  strikesMs: number[];
  avoidedUntilMs: number;
}

/** The live workers, and which of them have room for another attempt. */
export class Slots {
  readonly #workers = new Map<NodeId, NodeSlots>();
  /** In the order that they were last given work, so that work is spread. */
  readonly #free = new Set<NodeId>();
  readonly #avoided = new Set<NodeId>();
  /** Whether they are linked or not. None of these is among the avoided. */
  readonly #leaving = new Set<NodeId>();
  #total = 0;

  /** The slots of the nodes that are staying. */
  get total(): number {
    return this.#leavingWorkers().reduce((total, { slots }) => total - slots, this.#total);
  }

  /** How many nodes take work. */
  get usableCount(): number {
    return this.#workers.size - this.#avoided.size - this.#leavingWorkers().length;
  }

  isUsable(node: NodeId): boolean {
    return this.#workers.has(node) && !this.#avoided.has(node) && !this.#leaving.has(node);
  }

  /** The usable nodes that have room, or just that one if it is among them. */
  free(only?: NodeId): NodeId[] {
    const nodes = only === undefined ? [...this.#free] : [only];
    return nodes.filter((node) => this.#free.has(node) && this.isUsable(node));
  }

  add(node: NodeId, slots: number): void {
    if (slots === 0) return;
    this.#workers.set(node, { slots, running: new Set(), strikesMs: [], avoidedUntilMs: 0 });
    this.#free.add(node);
    this.#total += slots;
  }

  /** Returns the attempts that were running there. */
  remove(node: NodeId): Attempt[] {
    const worker = this.#workers.get(node);
    this.#workers.delete(node);
    this.#free.delete(node);
    this.#avoided.delete(node);
    this.#total -= worker?.slots ?? 0;
    this.#keepOneUsable();
    return [...(worker?.running ?? [])];
  }

  setLeaving(node: NodeId, isLeaving: boolean): void {
    if (!isLeaving) return void this.#leaving.delete(node);
    this.#leaving.add(node);
    this.#avoided.delete(node);
    this.#keepOneUsable();
  }

  take(attempt: Attempt): void {
    const { running, slots } = this.#workers.get(attempt.node) as NodeSlots;
    running.add(attempt);
    this.#free.delete(attempt.node);
    if (running.size < slots) this.#free.add(attempt.node);
  }

  giveBack(attempt: Attempt): void {
    if (this.#workers.get(attempt.node)?.running.delete(attempt)) this.#free.add(attempt.node);
  }

  /** Notes that a task failed here and then succeeded elsewhere, or keeps failing to read from here. */
  strike(node: NodeId, nowMs: number): void {
    const worker = this.#workers.get(node);
    if (!worker || this.#leaving.has(node)) return;
    worker.strikesMs = [...worker.strikesMs.filter((atMs) => nowMs - atMs < AVOID_MS), nowMs];
    if (worker.strikesMs.length < STRIKES || this.usableCount <= 1) return;
    worker.avoidedUntilMs = nowMs + AVOID_MS;
    this.#avoided.add(node);
  }

  pardon(nowMs: number): void {
    for (const node of this.#avoided) {
      if ((this.#workers.get(node) as NodeSlots).avoidedUntilMs <= nowMs)
        this.#avoided.delete(node);
    }
  }

  /** A doubtful node is better than none. */
  #keepOneUsable(): void {
    if (this.usableCount === 0) this.#avoided.clear();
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
