// The repair core keeps each chunk at its wanted number of good replicas: copy, confirm, then
// delete. It does no I/O: datanodes.ts feeds it events and sends its effects to the nodes.
//
// State       Which nodes hold each chunk (replica-map.ts), the chunks that need work
//             (repair-queue.ts), and the work under way (workload.ts).
// Events      A chunk is staged, wanted or deleted; a node reports replicas, confirms one, fails a
//             step or changes state; the balancer asks for moves; time passes.
// Effects     Copy, confirm or delete a replica.
// Invariants  A replica of an existing chunk is deleted only when enough others have just been read
//             back from their disks, since a report may be out of date. A chunk has one piece of
//             work at a time, and a node at most `WORK_PER_NODE`.
//
// Decommissioning and balancing use the same three steps, and only choose which replica goes.

import type { World } from '../../base/world.ts';
import type { ReplicaEvent } from '../../protocol/events.ts';
import {
  type ChunkId,
  type NodeId,
  type ReplicaFinding,
  type ReportPage,
  SHARDS,
} from '../../protocol/storage.ts';
import type { Node, Nodes } from './liveness.ts';
import type { Move, RepairEffect, RepairEvent } from './repair-events.ts';
import { RepairPlanner } from './repair-planner.ts';
import { type Need, RepairQueue } from './repair-queue.ts';
import { ReplicaMap, type Replicas } from './replica-map.ts';
import { reliesOn, type Work, Workload } from './workload.ts';

/** A pipeline's nodes finish at different times, so a new chunk is not repaired for this long. */
export const WRITING_MS = 20_000;
/** The pause after a chunk's repair fails. It doubles with each failure. */
const BACKOFF_MS = { first: 250, longest: 10 * 60_000 };
/** Queued chunks looked at in one go, which bounds the time that any event takes. */
const SCAN = { onTick: 2000, onFreeNode: 20 };
const EVERY_SHARD = { from: 0, to: SHARDS };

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
  get hasUnderReplicated(): boolean {
    const isRepair = ({ kind }: Work): boolean => kind === 'copying' || kind === 'backingOff';
    return (
      !this.#isActive || this.#queue.hasUnderReplicated || this.#work.where(isRepair).length > 0
    );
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
        this.#recordReplicas(event.node, [event.chunk], event.is);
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
        this.#abandonWorkOn(event.node);
        if (event.to === 'dead')
          this.#recordReplicas(event.node, this.#heldBy(event.node), 'absent');
        break;
      case 'membership':
        this.#abandonWorkOn(event.node);
        for (const chunk of this.#heldBy(event.node)) this.#requeue(chunk);
        break;
      case 'moves':
        for (const move of event.moves) this.#moves.set(move.chunk, move);
        for (const { chunk } of event.moves) this.#requeue(chunk);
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
        if (this.#planner.needOf(replicas) || this.#moves.has(chunk)) this.#requeue(chunk);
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
        if (!byNode.has(node)) byNode.set(node, []);
        byNode.get(node)?.push(chunk);
      }
      this.#abandon(chunk);
    }
    for (const [node, held] of byNode) this.#effects.push({ kind: 'delete', node, chunks: held });
  }

  #reported(node: NodeId, page: ReportPage): void {
    const known =
      this.#recordReplicas(node, page.corrupt, 'corrupt') +
      this.#recordReplicas(node, page.good, 'good');
    // Nearly always nothing has vanished, and counting shows that without a scan.
    if (this.replicas.countHeldBy(node, page) === known) return;
    const listed = new Set([...page.good, ...page.corrupt]);
    const gone = this.replicas.heldBy(node, page).filter((chunk) => !listed.has(chunk));
    this.#recordReplicas(node, gone, 'absent');
  }

  /** Returns how many of the chunks exist. */
  #recordReplicas(node: NodeId, chunks: ChunkId[], finding: ReplicaFinding): number {
    const unknown: ChunkId[] = [];
    let hasFreedNodes = false;
    for (const chunk of chunks) {
      const outcome = this.replicas.record(chunk, node, finding);
      if (outcome === 'unknown') unknown.push(chunk);
      if (outcome !== 'changed') continue;
      const work = this.#work.get(chunk);
      const isCopied = work?.kind === 'copying' && work.target === node && finding === 'good';
      const wasBeingConfirmed = work?.kind === 'confirming' && work.keep.includes(node);
      if (finding === 'corrupt') this.#announce({ kind: 'corrupt', chunk, node });
      if (isCopied && !this.#moves.has(chunk)) {
        this.#announce({ kind: 'copied', chunk, node, from: work.source });
      }
      if (!work || work.kind === 'backingOff' || isCopied || wasBeingConfirmed) {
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
    for (const id of this.#planner.excess(replicas, work.keep)) {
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
    const backoffMs = Math.min(BACKOFF_MS.first * 2 ** failures, BACKOFF_MS.longest);
    this.#failures.set(chunk, failures + 1);
    this.#moves.delete(chunk);
    this.#setWork(chunk, { kind: 'backingOff', untilMs: this.#fromNow(backoffMs) });
  }

  /** A node's state has changed: drop the work that relied on it, and retry what had failed. */
  #abandonWorkOn(node: NodeId): void {
    const affected = this.#work.where((work) => work.kind === 'backingOff' || reliesOn(work, node));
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
    return this.#planner.needOf(replicas) ?? (this.#moves.has(chunk) ? 'excessOrMove' : undefined);
  }

  #abandon(chunk: ChunkId): void {
    this.#moves.delete(chunk);
    this.#setWork(chunk, undefined);
  }

  #setWork(chunk: ChunkId, work: Work | undefined): void {
    this.#work.set(chunk, work);
    this.#requeue(chunk);
  }

  /** Does nothing before the first tick: until the nodes report, every chunk seems to need work. */
  #requeue(chunk: ChunkId): void {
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
