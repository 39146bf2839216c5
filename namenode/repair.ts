import type { ReplicaEvent } from '../protocol/events.ts';
import {
  type ChunkId,
  type NodeId,
  type ReplicaFinding,
  type ReportPage,
  SHARDS,
} from '../protocol/storage.ts';
import type { World } from '../protocol/world.ts';
import type { Node, Nodes } from './liveness.ts';
import type { Move, RepairEffect, RepairEvent } from './repair-events.ts';
import { RepairPlanner } from './repair-planner.ts';
import { type Need, RepairQueue } from './repair-queue.ts';
import { ReplicaMap, type Replicas } from './replica-map.ts';
import { reliesOn, type Work, Workload } from './workload.ts';

/** A pipeline's nodes finish at different moments, and until all have, that is no shortage. */
export const WRITING_MS = 20_000;
/** The pause after a chunk's repair fails. It doubles with each failure. */
const REST_MS = { first: 250, longest: 10 * 60_000 };
/** Queued chunks looked at in one go, which bounds the time that any event takes. */
const SCAN = { onTick: 2000, onFreeNode: 20 };
const EVERY_SHARD = { from: 0, to: SHARDS };

/**
 * Keeps each chunk at its wanted number of good replicas: copy, confirm, then delete.
 *
 * A replica of an existing chunk is deleted only when enough others have just been read back
 * from their disks. What the map believes is never enough, as a report may be out of date.
 * Decommissioning and balancing are the same three steps, with a say in which replica goes.
 */
export class Repair {
  readonly replicas = new ReplicaMap();
  readonly moved = { replicas: 0, bytes: 0 };
  readonly #world: World;
  readonly #nodes: Nodes;
  readonly #queue = new RepairQueue();
  readonly #work = new Workload();
  readonly #planner: RepairPlanner;
  readonly #failures = new Map<ChunkId, number>();
  readonly #moves = new Map<ChunkId, Move>();
  #isActive = false;
  #effects: RepairEffect[] = [];

  constructor(world: World, nodes: Nodes) {
    this.#world = world;
    this.#nodes = nodes;
    this.#planner = new RepairPlanner(world, nodes, this.#work);
  }

  get pendingMoves(): number {
    return this.#moves.size;
  }

  /** Whether some chunk may have fewer good replicas than it should. */
  get hasShortage(): boolean {
    const isMending = ({ kind }: Work): boolean => kind === 'copying' || kind === 'resting';
    return !this.#isActive || this.#queue.hasShortage || this.#work.where(isMending).length > 0;
  }

  workOn(chunk: ChunkId): Readonly<Work> | undefined {
    return this.#work.get(chunk);
  }

  handle(event: RepairEvent): RepairEffect[] {
    this.#effects = [];
    switch (event.kind) {
      case 'staged':
        this.replicas.want(event.chunk, event.size, event.replicas);
        this.#setWork(event.chunk, { kind: 'beingWritten', untilMs: this.#fromNow(WRITING_MS) });
        break;
      case 'wanted':
        this.replicas.want(event.chunk, event.size, event.replicas);
        this.#abandon(event.chunk);
        break;
      case 'deleted':
        this.#deleted(event.chunks);
        break;
      case 'report':
        this.#reported(event.node, event);
        break;
      case 'replica':
        this.#found(event.node, [event.chunk], event.is);
        break;
      case 'confirmed':
        this.#confirmed(event.node, event.chunk, event.check);
        break;
      case 'failed': {
        const work = this.#work.get(event.chunk);
        if (work && reliesOn(work, event.node)) this.#failed(event.chunk);
        break;
      }
      case 'node':
        this.#rethink(event.node);
        if (event.to === 'dead') this.#found(event.node, this.#heldBy(event.node), 'absent');
        break;
      case 'membership':
        this.#rethink(event.node);
        for (const chunk of this.#heldBy(event.node)) this.#review(chunk);
        break;
      case 'moves':
        for (const move of event.moves) this.#moves.set(move.chunk, move);
        for (const { chunk } of event.moves) this.#review(chunk);
        break;
      case 'hold':
        for (const chunk of [...this.#work.where(() => true), ...this.#moves.keys()]) {
          this.#abandon(chunk);
        }
        this.#isActive = false;
        this.#queue.clear();
        this.#failures.clear();
        break;
      case 'tick':
        this.#tick();
        break;
    }
    return this.#effects;
  }

  #tick(): void {
    if (!this.#isActive) {
      this.#isActive = true;
      for (const [chunk, replicas] of this.replicas.entries()) {
        if (this.#planner.needOf(replicas) || this.#moves.has(chunk)) this.#review(chunk);
      }
    }
    const now = this.#world.now();
    for (const chunk of this.#work.where(({ untilMs }) => untilMs <= now)) {
      this.#setWork(chunk, undefined);
    }
    this.#startWork(SCAN.onTick);
  }

  #deleted(chunks: ChunkId[]): void {
    const byNode = new Map<NodeId, ChunkId[]>();
    for (const chunk of chunks) {
      for (const node of this.replicas.delete(chunk)) {
        if (!byNode.get(node)?.push(chunk)) byNode.set(node, [chunk]);
      }
      this.#abandon(chunk);
    }
    for (const [node, held] of byNode) this.#effects.push({ kind: 'delete', node, chunks: held });
  }

  #reported(node: NodeId, page: ReportPage): void {
    const known = this.#found(node, page.corrupt, 'corrupt') + this.#found(node, page.good, 'good');
    // Nearly always nothing has vanished, and counting shows that without a scan.
    if (this.replicas.countHeldBy(node, page) === known) return;
    const listed = new Set([...page.good, ...page.corrupt]);
    const gone = this.replicas.heldBy(node, page).filter((chunk) => !listed.has(chunk));
    this.#found(node, gone, 'absent');
  }

  /** Returns how many of the chunks exist. */
  #found(node: NodeId, chunks: ChunkId[], finding: ReplicaFinding): number {
    const unknown: ChunkId[] = [];
    let hasFreedNodes = false;
    for (const chunk of chunks) {
      const outcome = this.replicas.record(chunk, node, finding);
      if (outcome === 'unknown') unknown.push(chunk);
      if (outcome !== 'changed') continue;
      const work = this.#work.get(chunk);
      const isCopied = work?.kind === 'copying' && work.target === node && finding === 'good';
      const isUndermined = work?.kind === 'confirming' && work.keep.includes(node);
      if (finding === 'corrupt') this.#announce({ kind: 'corrupt', chunk, node });
      if (isCopied && !this.#moves.has(chunk)) {
        this.#announce({ kind: 'copied', chunk, node, from: work.source });
      }
      if (!work || work.kind === 'resting' || isCopied || isUndermined) {
        this.#setWork(chunk, undefined);
      }
      hasFreedNodes ||= isCopied;
    }
    if (unknown.length > 0 && finding !== 'absent') {
      this.#effects.push({ kind: 'unknown', node, chunks: unknown });
    }
    if (hasFreedNodes) this.#startWork(SCAN.onFreeNode);
    return chunks.length - unknown.length;
  }

  #confirmed(node: NodeId, chunk: ChunkId, check: number): void {
    const work = this.#work.get(chunk);
    if (work?.kind !== 'confirming' || work.check !== check) return;
    const unanswered = work.unanswered.filter((id) => id !== node);
    this.#setWork(chunk, { ...work, unanswered });
    if (unanswered.length > 0) return;
    const replicas = this.replicas.get(chunk) as Replicas;
    for (const id of this.#planner.surplus(replicas, work.keep)) {
      this.replicas.record(chunk, id, 'absent');
      this.#effects.push({ kind: 'delete', node: id, chunks: [chunk] });
      const move = this.#moves.get(chunk);
      if (id !== move?.from) {
        this.#announce({ kind: 'trimmed', chunk, node: id });
        continue;
      }
      this.#announce({ kind: 'moved', chunk, node: move.to, from: id });
      this.moved.replicas++;
      this.moved.bytes += replicas.size;
    }
    this.#abandon(chunk);
    this.#startWork(SCAN.onFreeNode);
  }

  #failed(chunk: ChunkId): void {
    const failures = this.#failures.get(chunk) ?? 0;
    const restMs = Math.min(REST_MS.first * 2 ** failures, REST_MS.longest);
    this.#failures.set(chunk, failures + 1);
    this.#moves.delete(chunk);
    this.#setWork(chunk, { kind: 'resting', untilMs: this.#fromNow(restMs) });
  }

  /** A node has come, gone or changed sides: what relied on it is void, and what failed may not. */
  #rethink(node: NodeId): void {
    const affected = this.#work.where((work) => work.kind === 'resting' || reliesOn(work, node));
    for (const chunk of [...affected, ...this.#moves.keys()]) this.#abandon(chunk);
  }

  #startWork(perLevel: number): void {
    const chunks = this.#queue.front(perLevel);
    const isFree = ({ id, state }: Node): boolean => state === 'live' && this.#work.isFree(id);
    let free = chunks.length > 0 ? [...this.#nodes.values()].filter(isFree) : [];
    for (const chunk of chunks) {
      if (free.length === 0) return;
      const replicas = this.replicas.get(chunk) as Replicas;
      const move = this.#moves.get(chunk);
      if (move && !this.#planner.isPossible(move, replicas)) this.#moves.delete(chunk);
      const work = this.#planner.nextStep(replicas, free, this.#moves.get(chunk));
      this.#setWork(chunk, work);
      if (work) free = free.filter(isFree);
      if (work?.kind === 'copying') {
        this.#effects.push({ kind: 'copy', node: work.target, chunk, source: work.source });
      } else if (work?.kind === 'confirming') {
        const { check, keep } = work;
        for (const node of keep) this.#effects.push({ kind: 'confirm', node, chunk, check });
      }
    }
  }

  #needOf(chunk: ChunkId): Need | undefined {
    const replicas = this.replicas.get(chunk);
    if (!replicas || this.#work.get(chunk)) return undefined;
    return this.#planner.needOf(replicas) ?? (this.#moves.has(chunk) ? 'tidying' : undefined);
  }

  #abandon(chunk: ChunkId): void {
    this.#moves.delete(chunk);
    this.#setWork(chunk, undefined);
  }

  #setWork(chunk: ChunkId, work: Work | undefined): void {
    this.#work.set(chunk, work);
    this.#review(chunk);
  }

  /** While the nodes are first reporting every chunk is short, and queueing them all is a waste. */
  #review(chunk: ChunkId): void {
    if (!this.#isActive) return;
    const need = this.#needOf(chunk);
    this.#queue.set(chunk, need);
    if (!need && !this.#work.get(chunk)) this.#failures.delete(chunk);
  }

  #announce(event: ReplicaEvent): void {
    this.#effects.push({ kind: 'announce', event });
  }

  #heldBy(node: NodeId): ChunkId[] {
    return this.replicas.heldBy(node, EVERY_SHARD);
  }

  #fromNow(ms: number): number {
    return this.#world.now() + ms;
  }

  /** Throws if the bookkeeping contradicts itself. Tests call it after every event. */
  checkInvariants(): void {
    this.#work.checkInvariants();
    for (const [chunk] of this.#isActive ? this.replicas.entries() : []) {
      if (this.#needOf(chunk) !== this.#queue.needOf(chunk)) {
        throw new Error(`${chunk} is wrongly queued`);
      }
    }
  }
}
