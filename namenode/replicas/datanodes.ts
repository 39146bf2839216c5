import type { Channel } from '../../base/http/link.ts';
import type { World } from '../../base/world.ts';
import type { BalanceProgress } from '../../protocol/admin-calls.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { StorageEvent } from '../../protocol/events.ts';
import { SAFE_MODE_MS, TICKET_MS } from '../../protocol/limits.ts';
import {
  type ChunkId,
  type ChunkLocation,
  type ChunkRef,
  type DatanodeCommand,
  type DatanodeMessage,
  type Membership,
  type NodeAddress,
  type NodeId,
  type NodeInfo,
  type NodeStatus,
  type ReplicaFinding,
  type SafeMode,
  SHARDS,
} from '../../protocol/storage.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import type { ChunkEvent } from '../chunk-events.ts';
import { planMoves } from './balance.ts';
import { EarlyReports } from './early-reports.ts';
import {
  Liveness,
  type LivenessEvent,
  type Node,
  type Nodes,
  type RememberedNode,
} from './liveness.ts';
import { canTake, isServing, type PipelineRequest, Placement } from './placement.ts';
import { Repair } from './repair.ts';
import type { RepairEffect, RepairEvent } from './repair-events.ts';
import type { ReplicaMap, Replicas } from './replica-map.ts';

/** A write waits this long for a node that has lost its link, before it makes do with fewer. */
const RELINK_MS = 1500;

export type DatanodeChannel = Channel<DatanodeCommand, DatanodeMessage>;

export interface DatanodesOptions {
  world: World;
  deadAfterMs: number;
  remembered: RememberedNode[];
  tickets: Pick<Tickets, 'issue'>;
  isDeleted(chunk: ChunkId): boolean;
  log(fields: object, message: string): void;
}

/** The namenode's side of its datanodes: feeds their messages to the cores, and sends the effects. */
export class Datanodes {
  readonly nodes: Nodes;
  readonly replicas: ReplicaMap;
  /** Receives the events for the log and the dashboard. */
  onEvent: (event: StorageEvent) => void = () => {};
  readonly #options: DatanodesOptions;
  readonly #liveness: Liveness;
  readonly #repair: Repair;
  readonly #placement: Placement;
  readonly #channels = new Map<NodeId, DatanodeChannel>();
  readonly #setAside = new Map<NodeId, number>();
  /** Remembered nodes that have neither reported nor died since the start. */
  readonly #awaited = new Set<NodeId>();
  /** When the wait for them ends, unless they have all reported by then. */
  #startingUntilMs: number | undefined;
  #isInManualSafeMode = false;
  /** Replicas have been lost, and the `healed` event has yet to be sent. */
  #isHealing = false;
  readonly #early = new EarlyReports();
  /** A follower listens to the nodes, and commands nothing. */
  #isFollower = false;

  constructor(options: DatanodesOptions) {
    this.#options = options;
    this.#liveness = new Liveness(options.world, options.deadAfterMs);
    this.#repair = new Repair(options.world, this.#liveness.nodes);
    this.#placement = new Placement(this.#liveness.nodes, options.world.random);
    this.nodes = this.#liveness.nodes;
    this.replicas = this.#repair.replicas;
    this.lead(options.remembered);
  }

  standBy(): void {
    this.#isFollower = true;
    this.#isInManualSafeMode = false;
    this.#toRepair({ kind: 'hold' });
  }

  /** `remembered` is what the database says now, which an earlier leader may have changed. */
  lead(remembered: RememberedNode[]): void {
    for (const { info, membership } of remembered) {
      const known = this.nodes.get(info.id);
      if (known && known.membership !== membership) this.setMembership(info.id, membership);
      if (known) continue;
      this.#toLiveness({ kind: 'remembered', info, membership });
      if (membership === 'decommissioned') continue;
      this.#awaited.add(info.id);
      this.#startingUntilMs = undefined;
    }
    this.#isFollower = false;
    this.#setAside.clear();
    for (const event of this.#early.take()) this.#toRepair(event);
  }

  get safeMode(): SafeMode {
    return this.#isInManualSafeMode ? 'manual' : this.#isStarting ? 'starting' : 'off';
  }

  /** Just after a start, a replica that is not in the map may only be unreported. */
  get #isStarting(): boolean {
    return (
      this.#awaited.size > 0 && this.#options.world.now() < (this.#startingUntilMs ?? Infinity)
    );
  }

  checkStarted(): void {
    if (!this.#isStarting) return;
    throw new HyraxError('EAGAIN', 'the master is in safe mode, waiting for its nodes to report');
  }

  checkWritable(): void {
    if (!this.#isInManualSafeMode) return;
    throw new HyraxError(
      'EROFS',
      'the master is in safe mode, so nothing can change. An administrator ends that with dfs safemode leave',
    );
  }

  /** Enters safe mode at an administrator's request, or leaves safe mode of either kind. */
  setSafeMode(on: boolean): void {
    if (on !== this.#isInManualSafeMode) this.onEvent({ kind: 'safeMode', on });
    this.#isInManualSafeMode = on;
    if (on) this.#toRepair({ kind: 'hold' });
    else this.#startingUntilMs = -Infinity;
  }

  isLinked(node: NodeId): boolean {
    return this.#channels.has(node);
  }

  isBeingWritten(chunk: ChunkId): boolean {
    return this.#repair.workOn(chunk)?.kind === 'beingWritten';
  }

  /** The copy of a chunk that is under way, if one is. */
  copyOf(chunk: ChunkId): { source: NodeId; target: NodeId } | undefined {
    const work = this.#repair.workOn(chunk);
    return work?.kind === 'copying' ? work : undefined;
  }

  attach(info: NodeInfo, channel: DatanodeChannel): void {
    const node = info.id;
    this.#channels.set(node, channel);
    this.#setAside.delete(node);
    this.#toLiveness({ kind: 'linked', info });
    channel.listen({
      message: (message) => this.#receive(node, message),
      closed: () => {
        this.#channels.delete(node);
        this.#early.forget(node, 0, SHARDS);
        this.#toLiveness({ kind: 'unlinked', node });
      },
    });
  }

  chunkChanged(event: ChunkEvent): void {
    this.#toRepair(event);
    if (event.kind === 'deleted') return;
    for (const report of this.#early.take(event.chunk)) this.#toRepair(report);
  }

  tick(): void {
    // Counted from the first tick, since the nodes cannot report while the metadata is loading.
    this.#startingUntilMs ??= this.#options.world.now() + SAFE_MODE_MS;
    this.#toLiveness({ kind: 'tick' });
    if (this.#isFollower) return;
    // Copying waits longer than safe mode: until each remembered node has reported or is dead.
    if (this.#awaited.size === 0 && !this.#isInManualSafeMode) this.#toRepair({ kind: 'tick' });
    if (!this.#isHealing || this.#repair.hasUnderReplicated) return;
    // Repair still counts on a suspect node's replicas, and a reader cannot.
    const isAway = ({ id, state }: Node): boolean =>
      state !== 'live' && this.replicas.holdingOf(id).replicas > 0;
    if ([...this.nodes.values()].some(isAway)) return;
    this.#isHealing = false;
    this.onEvent({ kind: 'healed' });
  }

  setMembership(node: NodeId, to: Membership): void {
    this.onEvent({ kind: 'membership', node, to });
    this.#toLiveness({ kind: 'membership', node, to });
    this.#toRepair({ kind: 'membership', node });
  }

  /** The nodes whose decommissioning is done. For a dead one, no chunk may be under-replicated. */
  drained(): NodeId[] {
    return [...this.nodes.values()]
      .filter(({ membership }) => membership === 'decommissioning')
      .filter(({ id, state }) =>
        state === 'live'
          ? this.replicas.holdingOf(id).replicas === 0
          : state === 'dead' && !this.#repair.hasUnderReplicated,
      )
      .map(({ id }) => id);
  }

  balance(plan: boolean): BalanceProgress {
    if (plan && this.#repair.pendingMoves === 0) {
      this.#toRepair({ kind: 'moves', moves: planMoves(this.nodes, this.replicas) });
    }
    return { pending: this.#repair.pendingMoves, moved: { ...this.#repair.moved } };
  }

  status(): NodeStatus[] {
    const now = this.#options.world.now();
    return [...this.nodes.values()]
      .map(({ heardMs, liveMs: _, ...node }) => ({
        ...node,
        ...this.replicas.holdingOf(node.id),
        state: shownState(node),
        isUp: node.state === 'live',
        silentMs: Math.round(now - heardMs),
        setAside: this.#setAside.get(node.id) ?? 0,
      }))
      .sort((a, b) => (sortKey(a.id) < sortKey(b.id) ? -1 : 1));
  }

  /** Live replicas in random order, then suspect ones, then corrupt ones for their intact spans. */
  locate(chunk: ChunkId, first?: NodeId): ChunkLocation {
    const { good, corrupt } = this.replicas.get(chunk) as Replicas;
    const { world, tickets } = this.#options;
    const rankOf = (id: NodeId): number =>
      id === first ? -1 : world.random() + (this.#node(id).state === 'live' ? 0 : 1);
    const ranked = good.map((id) => ({ id, rank: rankOf(id) })).sort((a, b) => a.rank - b.rank);
    return {
      id: chunk,
      nodes: [...ranked.map(({ id }) => id), ...corrupt].map((id) => addressOf(this.#node(id))),
      ticket: tickets.issue({ may: 'read', chunk }, TICKET_MS),
    };
  }

  /** Up to `count` nodes for new replicas. */
  place(
    count: number,
    { chunk, ...request }: Omit<PipelineRequest, 'holders'> & { chunk?: ChunkId },
  ): NodeAddress[] {
    const held = chunk === undefined ? undefined : this.replicas.get(chunk);
    const holders = held?.good.map((id) => this.#node(id)) ?? [];
    const chosen = this.#placement.choosePipeline(count, { ...request, holders }).map(addressOf);
    if (chosen.length === count) return chosen;

    const nodes = [...this.nodes.values()];
    if (nodes.filter(isServing).length < count) {
      this.checkStarted();
      const now = this.#options.world.now();
      const justLost = nodes.find(
        ({ state, liveMs }) => state !== 'live' && now - liveMs < RELINK_MS,
      );
      if (justLost) throw new HyraxError('EAGAIN', `${justLost.id} has just lost its link`);
    }
    if (chosen.length === 0 && request.avoid.length === 0 && nodes.some(isServing)) {
      throw new HyraxError(
        'ENOSPC',
        'every node is full. Remove files or add a node; see dfs report',
      );
    }
    return chosen;
  }

  /** Whether a chunk of that size lacks nodes for its replicas, and deleting others could help. */
  lacksRoom(count: number, size: number): boolean {
    let [withRoom, isAnyFull] = [0, false];
    for (const node of this.nodes.values()) {
      if (canTake(node, size) && ++withRoom >= count) return false;
      const ownBytes = node.freeBytes + this.replicas.holdingOf(node.id).usedBytes;
      isAnyFull ||= isServing(node) && node.freeBytes < size && size <= ownBytes;
    }
    return isAnyFull;
  }

  /** Has each of these nodes make a staged chunk by joining others. */
  merge(nodes: NodeId[], chunk: ChunkRef, parts: ChunkRef[]): void {
    const located = parts.map(({ id, size }) => ({ ...this.locate(id), size }));
    for (const node of nodes)
      this.#channels.get(node)?.send({ kind: 'merge', chunk, parts: located });
  }

  checkInvariants(): void {
    this.#repair.checkInvariants();
  }

  #node(id: NodeId): Node {
    return this.nodes.get(id) as Node;
  }

  #receive(node: NodeId, message: DatanodeMessage): void {
    if (message.kind === 'heartbeat') {
      this.#channels.get(node)?.send({ kind: 'heartbeat' });
      const [before, fault] = [this.#node(node).diskFault, message.disk.diskFault];
      this.#toLiveness({ kind: 'heartbeat', node, disk: message.disk });
      if (fault !== before) {
        this.onEvent(fault ? { kind: 'readOnly', node, fault } : { kind: 'writable', node });
      }
    } else if (message.kind === 'aside') {
      if (this.#isFollower) return;
      const known = message.chunks.filter((id) => this.replicas.get(id));
      this.#countAside(node, message.chunks.length - known.length);
      this.#sendCommand(node, 'bringBack', known);
    } else {
      this.#noteEarly(node, message);
      this.#toRepair({ ...message, node });
    }
    if (message.kind === 'failed') this.#options.log({ node, ...message }, 'a repair step failed');
    if (message.kind !== 'report') return;
    // A long report is worth waiting for, as long as it keeps coming.
    if (this.#isStarting && this.#awaited.has(node) && message.to < SHARDS) {
      this.#startingUntilMs = this.#options.world.now() + SAFE_MODE_MS;
    }
    if (message.to === SHARDS) this.#toLiveness({ kind: 'reported', node });
  }

  #noteEarly(node: NodeId, message: DatanodeMessage): void {
    const early = this.#early;
    const note = (chunks: ChunkId[], is: ReplicaFinding): void => {
      for (const chunk of chunks) if (!this.replicas.get(chunk)) early.note(node, chunk, is);
    };
    if (message.kind === 'replica') note([message.chunk], message.is);
    if (message.kind !== 'report') return;
    early.forget(node, message.from, message.to);
    note(message.corrupt, 'corrupt');
    note(message.good, 'good');
  }

  #toLiveness(event: LivenessEvent): void {
    // Heartbeats are too many, so new free space counts from the next tick.
    if (event.kind !== 'heartbeat') this.#placement.refresh();
    for (const transition of this.#liveness.handle(event)) {
      const { node, to } = transition;
      const { replicas } = this.replicas.holdingOf(node);
      this.#isHealing ||= to === 'dead' && replicas > 0;
      this.onEvent(
        to === 'suspect'
          ? { kind: to, node, wasSilent: event.kind === 'tick' }
          : { kind: to, node, replicas },
      );
      if (to === 'suspect') this.#channels.get(node)?.close();
      else this.#awaited.delete(node);
      this.#toRepair({ kind: 'node', ...transition });
    }
  }

  #toRepair(event: RepairEvent): void {
    for (const effect of this.#repair.handle(event)) {
      if (effect.kind !== 'announce') this.#perform(effect);
      else {
        this.#isHealing ||= effect.event.kind === 'corrupt';
        this.onEvent(effect.event);
      }
    }
  }

  #perform({ node, ...effect }: Exclude<RepairEffect, { kind: 'announce' }>): void {
    if (this.#isFollower) {
      // The leader has these deleted, unless it dies first.
      if (effect.kind === 'delete')
        for (const id of effect.chunks) this.#early.note(node, id, 'good');
    } else if (effect.kind === 'unknown') {
      const deleted = new Set(effect.chunks.filter(this.#options.isDeleted));
      const orphans = effect.chunks.filter((id) => !deleted.has(id));
      this.#countAside(node, orphans.length);
      this.#sendCommand(node, 'delete', [...deleted]);
      this.#sendCommand(node, 'setAside', orphans);
    } else if (effect.kind === 'copy') {
      const chunk = { id: effect.chunk, size: (this.replicas.get(effect.chunk) as Replicas).size };
      const from = this.locate(chunk.id, effect.source);
      this.#channels.get(node)?.send({ kind: 'copy', chunk, from });
    } else {
      this.#channels.get(node)?.send(effect);
    }
  }

  #sendCommand(node: NodeId, kind: 'delete' | 'setAside' | 'bringBack', chunks: ChunkId[]): void {
    if (chunks.length > 0) this.#channels.get(node)?.send({ kind, chunks });
  }

  #countAside(node: NodeId, more: number): void {
    this.#setAside.set(node, (this.#setAside.get(node) ?? 0) + more);
  }
}

function addressOf({ id, url }: NodeAddress): NodeAddress {
  return { id, url };
}

function shownState({
  state,
  membership,
  diskFault,
}: Pick<Node, 'state' | 'membership' | 'diskFault'>): NodeStatus['state'] {
  if (membership === 'decommissioned') return membership;
  if (state === 'live' && membership !== 'member') return membership;
  if (state === 'live' && diskFault) return 'read-only';
  return state === 'joining' ? 'suspect' : state;
}

/** Puts `node-2` before `node-10`, without the megabytes of a collator. */
function sortKey(id: NodeId): string {
  return id.replace(/\d+/g, (digits) => digits.padStart(16, '0'));
}
