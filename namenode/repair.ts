import type { ChunkId, NodeId, ReplicaFinding } from '../protocol/storage.ts';
import type { World } from '../protocol/world.ts';
import type { Node, Transition } from './liveness.ts';
import { chooseNodes } from './placement.ts';
import { RepairQueue, type Urgency } from './repair-queue.ts';
import { ReplicaMap, type Replicas } from './replica-map.ts';

/** Copies and checks that one node does at a time, which leaves it room for its users. */
export const WORK_PER_NODE = 2;
/** Work that is neither done nor failed by then is taken to hang on a bad disk. */
const WORK_TIMEOUT_MS = 5 * 60_000;
/** Queued chunks looked at in one go, which bounds the time that any event takes. */
const SCAN = { onTick: 2000, onFreeNode: 20 };

/** What the namespace has durably decided. */
export type ChunkEvent =
  { kind: 'wanted'; chunk: ChunkId; replicas: number } | { kind: 'deleted'; chunks: ChunkId[] };

export type RepairEvent =
  | ChunkEvent
  /** All that a node holds, in place of what was known of it. */
  | { kind: 'report'; node: NodeId; good: ChunkId[]; corrupt: ChunkId[] }
  | { kind: 'replica'; node: NodeId; chunk: ChunkId; is: ReplicaFinding; check?: number }
  | { kind: 'failed'; node: NodeId; chunk: ChunkId }
  | ({ kind: 'node' } & Transition)
  /** Nothing is copied or trimmed before the first tick, so safe mode just holds ticks back. */
  | { kind: 'tick' };

export type RepairEffect =
  | { kind: 'copy'; node: NodeId; chunk: ChunkId }
  | { kind: 'verify'; node: NodeId; chunk: ChunkId; check: number }
  | { kind: 'delete'; node: NodeId; chunks: ChunkId[] }
  /** The node holds chunks that do not exist. Only a tombstone can say that they may go. */
  | { kind: 'unknown'; node: NodeId; chunks: ChunkId[] };

/** What is under way for a chunk. There is at most one thing at a time. */
type Work = { busy: Set<NodeId>; sinceMs: number } & (
  | { kind: 'copying' }
  | { kind: 'confirming'; check: number; keep: NodeId[] }
);

/**
 * Keeps each chunk at its wanted number of good replicas: copy, confirm, then delete.
 *
 * A replica of an existing chunk is deleted only when enough others have just been read back
 * from their disks. What the map believes is never enough, as a report may be out of date.
 */
export class Repair {
  readonly replicas = new ReplicaMap();
  readonly #world: World;
  readonly #nodes: ReadonlyMap<NodeId, Readonly<Node>>;
  readonly #queue = new RepairQueue();
  readonly #work = new Map<ChunkId, Work>();
  readonly #load = new Map<NodeId, number>();
  #checks = 0;
  #effects: RepairEffect[] = [];

  constructor(world: World, nodes: ReadonlyMap<NodeId, Readonly<Node>>) {
    this.#world = world;
    this.#nodes = nodes;
  }

  handle(event: RepairEvent): RepairEffect[] {
    this.#effects = [];
    switch (event.kind) {
      case 'wanted':
        this.replicas.want(event.chunk, event.replicas);
        this.#endWork(event.chunk);
        break;
      case 'deleted':
        this.#deleted(event.chunks);
        break;
      case 'report':
        this.#reported(event.node, event.good, event.corrupt);
        break;
      case 'replica':
        this.#found(event.node, event.chunk, event.is, event.check);
        break;
      case 'failed':
        if (this.#work.get(event.chunk)?.busy.has(event.node)) this.#endWork(event.chunk);
        break;
      case 'node':
        if (event.to !== 'live') this.#lost(event.node, event.to);
        break;
      case 'tick':
        this.#endWorkWhere((work) => this.#world.now() - work.sinceMs > WORK_TIMEOUT_MS);
        this.#startWork(SCAN.onTick);
        break;
    }
    return this.#effects;
  }

  #deleted(chunks: ChunkId[]): void {
    const byNode = new Map<NodeId, ChunkId[]>();
    for (const chunk of chunks) {
      const { good = [], corrupt = [] } = this.replicas.get(chunk) ?? {};
      for (const node of [...good, ...corrupt]) {
        if (!byNode.get(node)?.push(chunk)) byNode.set(node, [chunk]);
      }
      this.replicas.delete(chunk);
      this.#endWork(chunk);
    }
    for (const [node, held] of byNode) this.#effects.push({ kind: 'delete', node, chunks: held });
  }

  #reported(node: NodeId, good: ChunkId[], corrupt: ChunkId[]): void {
    const before = this.replicas.forget(node);
    const unknown = [
      ...good.filter((chunk) => !this.replicas.record(chunk, node, 'good')),
      ...corrupt.filter((chunk) => !this.replicas.record(chunk, node, 'corrupt')),
    ];
    for (const chunks of [before, good, corrupt]) for (const chunk of chunks) this.#review(chunk);
    if (unknown.length > 0) this.#effects.push({ kind: 'unknown', node, chunks: unknown });
  }

  #found(node: NodeId, chunk: ChunkId, finding: ReplicaFinding, check?: number): void {
    if (!this.replicas.record(chunk, node, finding)) {
      if (finding !== 'absent') this.#effects.push({ kind: 'unknown', node, chunks: [chunk] });
      return;
    }
    const work = this.#work.get(chunk);
    if (!work) {
      this.#review(chunk);
    } else if (finding !== 'good') {
      if (work.kind === 'confirming' && work.keep.includes(node)) this.#endWork(chunk);
    } else if (work.busy.has(node) && (work.kind === 'copying' || work.check === check)) {
      this.#free(work, node);
      if (work.busy.size > 0) return;
      if (work.kind === 'confirming') this.#trim(chunk, work.keep);
      this.#endWork(chunk);
      this.#startWork(SCAN.onFreeNode);
    }
  }

  #lost(node: NodeId, state: 'suspect' | 'dead'): void {
    this.#endWorkWhere(
      (work) => work.busy.has(node) || (work.kind === 'confirming' && work.keep.includes(node)),
    );
    if (state === 'dead') for (const chunk of this.replicas.forget(node)) this.#review(chunk);
  }

  #startWork(perLevel: number): void {
    let free = [...this.#nodes.values()].filter((node) => this.#isFree(node.id));
    for (const chunk of this.#queue.front(perLevel)) {
      if (free.length === 0) return;
      const replicas = this.replicas.get(chunk) as Replicas;
      if (replicas.good.length < replicas.wanted) this.#copy(chunk, replicas, free);
      else this.#confirm(chunk, replicas);
      if (this.#work.has(chunk)) free = free.filter((node) => this.#isFree(node.id));
      this.#review(chunk);
    }
  }

  /** The target may be a node with a corrupt replica, which the copy then replaces. */
  #copy(chunk: ChunkId, { good }: Replicas, free: Node[]): void {
    if (this.#live(good).length === 0) return;
    const holders = good.map((id) => this.#nodes.get(id) as Node);
    const candidates = free.filter((node) => !good.includes(node.id));
    for (const { id } of chooseNodes(candidates, 1, holders, this.#world.random)) {
      this.#begin(chunk, { kind: 'copying', busy: new Set([id]), sinceMs: this.#world.now() });
      this.#effects.push({ kind: 'copy', node: id, chunk });
    }
  }

  #confirm(chunk: ChunkId, { good, corrupt, wanted }: Replicas): void {
    const holders = this.#live(good);
    if (holders.length < wanted || holders.length + this.#live(corrupt).length === wanted) return;
    const keep = chooseNodes(holders, wanted, [], this.#world.random).map(({ id }) => id);
    if (!keep.every((node) => this.#isFree(node))) return;
    const check = ++this.#checks;
    const sinceMs = this.#world.now();
    this.#begin(chunk, { kind: 'confirming', check, keep, busy: new Set(keep), sinceMs });
    for (const node of keep) this.#effects.push({ kind: 'verify', node, chunk, check });
  }

  #trim(chunk: ChunkId, keep: NodeId[]): void {
    const { good, corrupt } = this.replicas.get(chunk) as Replicas;
    for (const { id } of this.#live([...good, ...corrupt])) {
      if (keep.includes(id)) continue;
      this.replicas.record(chunk, id, 'absent');
      this.#effects.push({ kind: 'delete', node: id, chunks: [chunk] });
    }
  }

  #begin(chunk: ChunkId, work: Work): void {
    this.#work.set(chunk, work);
    for (const node of work.busy) this.#load.set(node, (this.#load.get(node) ?? 0) + 1);
  }

  #free(work: Work, node: NodeId): void {
    work.busy.delete(node);
    this.#load.set(node, (this.#load.get(node) ?? 0) - 1);
  }

  #endWork(chunk: ChunkId): void {
    const work = this.#work.get(chunk);
    if (work) for (const node of work.busy) this.#free(work, node);
    this.#work.delete(chunk);
    this.#review(chunk);
  }

  #endWorkWhere(test: (work: Work) => boolean): void {
    for (const [chunk, work] of this.#work) if (test(work)) this.#endWork(chunk);
  }

  #review(chunk: ChunkId): void {
    const replicas = this.replicas.get(chunk);
    this.#queue.set(chunk, replicas && !this.#work.has(chunk) ? urgencyOf(replicas) : undefined);
  }

  #live(ids: readonly NodeId[]): Node[] {
    return ids.map((id) => this.#nodes.get(id) as Node).filter((node) => node.state === 'live');
  }

  #isFree(node: NodeId): boolean {
    return this.#nodes.get(node)?.state === 'live' && (this.#load.get(node) ?? 0) < WORK_PER_NODE;
  }

  /** Throws if the bookkeeping contradicts itself. Tests call it after every event. */
  checkInvariants(): void {
    const busy = [...this.#work.values()].flatMap((work) => [...work.busy]);
    for (const [node, load] of this.#load) {
      const actual = busy.filter((id) => id === node).length;
      if (load !== actual || load > WORK_PER_NODE) throw new Error(`${node} has load ${load}`);
    }
    for (const [chunk, replicas] of this.replicas.entries()) {
      const due = !this.#work.has(chunk) && urgencyOf(replicas) !== undefined;
      if (due !== this.#queue.has(chunk)) throw new Error(`${chunk} is wrongly (un)queued`);
    }
  }
}

function urgencyOf({ wanted, good, corrupt }: Replicas): Urgency | undefined {
  // With no good replica there is nothing to copy, and the corrupt ones are the last hope.
  if (wanted === 0 || good.length === 0) return undefined;
  if (good.length < wanted) return Math.min(good.length - 1, 2) as Urgency;
  return good.length + corrupt.length > wanted ? 3 : undefined;
}
