import { HyraxError } from '../protocol/errors.ts';
import { SAFE_MODE_MS, TICKET_MS } from '../protocol/limits.ts';
import type { Channel } from '../protocol/link.ts';
import type {
  ChunkHealth,
  ChunkId,
  ChunkLocation,
  DatanodeCommand,
  DatanodeMessage,
  NodeAddress,
  NodeId,
  NodeInfo,
  NodeStatus,
} from '../protocol/storage.ts';
import type { Tickets } from '../protocol/tickets.ts';
import type { World } from '../protocol/world.ts';
import type { ChunkRecords } from './chunk-records.ts';
import { Liveness, type LivenessEvent, type Node } from './liveness.ts';
import { chooseNodes } from './placement.ts';
import { type ChunkEvent, Repair, type RepairEffect, type RepairEvent } from './repair.ts';
import { healthOf } from './replica-map.ts';

export type DatanodeChannel = Channel<DatanodeCommand, DatanodeMessage>;

export interface DatanodesOptions {
  world: World;
  deadAfterMs: number;
  remembered: NodeInfo[];
  records: Pick<ChunkRecords, 'isDeleted' | 'sizeOf'>;
  tickets: Tickets;
  log(fields: object, message: string): void;
}

/** The namenode's side of its datanodes: feeds their messages to the cores, and sends the effects. */
export class Datanodes {
  readonly #options: DatanodesOptions;
  readonly #liveness: Liveness;
  readonly #repair: Repair;
  readonly #channels = new Map<NodeId, DatanodeChannel>();
  /** Remembered nodes that have not reported since the start. */
  readonly #awaited: Set<NodeId>;
  readonly #startMs: number;

  constructor(options: DatanodesOptions) {
    this.#options = options;
    this.#liveness = new Liveness(options.world, options.deadAfterMs);
    this.#repair = new Repair(options.world, this.#liveness.nodes);
    this.#awaited = new Set(options.remembered.map(({ id }) => id));
    this.#startMs = options.world.now();
    for (const info of options.remembered) this.#observe({ kind: 'remembered', info });
  }

  /** Just after a start, a replica that is not in the map may only be unreported. */
  get inSafeMode(): boolean {
    return this.#awaited.size > 0 && this.#options.world.now() - this.#startMs < SAFE_MODE_MS;
  }

  isLinked(node: NodeId): boolean {
    return this.#channels.has(node);
  }

  attach(info: NodeInfo, channel: DatanodeChannel): void {
    const node = info.id;
    let report: { good: ChunkId[]; corrupt: ChunkId[] } = { good: [], corrupt: [] };
    this.#channels.set(node, channel);
    this.#observe({ kind: 'linked', info });
    channel.listen({
      message: (message) => {
        switch (message.kind) {
          case 'heartbeat':
            channel.send({ kind: 'heartbeat' });
            return this.#observe({ kind: 'heartbeat', node, disk: message.disk });
          case 'report':
            report.good.push(...message.good);
            report.corrupt.push(...message.corrupt);
            if (!message.last) return;
            this.#decide({ kind: 'report', node, ...report });
            report = { good: [], corrupt: [] };
            return this.#observe({ kind: 'reported', node });
          case 'failed':
            this.#options.log({ node, ...message }, 'a repair step failed');
            return this.#decide({ ...message, node });
          case 'replica':
            return this.#decide({ ...message, node });
        }
      },
      closed: () => {
        this.#channels.delete(node);
        this.#observe({ kind: 'unlinked', node });
      },
    });
  }

  chunkChanged(event: ChunkEvent): void {
    this.#decide(event);
  }

  tick(): void {
    this.#observe({ kind: 'tick' });
    // Copying waits longer than safe mode: until each remembered node has reported or is dead.
    if (this.#awaited.size === 0) this.#decide({ kind: 'tick' });
  }

  status(): NodeStatus[] {
    return [...this.#liveness.nodes.values()]
      .map(({ heardMs: _, state, ...node }) => ({
        ...node,
        state: state === 'joining' ? 'suspect' : state,
      }))
      .sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
  }

  health(chunk: ChunkId): { health: ChunkHealth; nodes: NodeId[] } {
    const replicas = this.#repair.replicas.get(chunk) ?? { wanted: 1, good: [], corrupt: [] };
    const isLive = (id: NodeId): boolean => this.#node(id).state === 'live';
    return { health: healthOf(replicas, isLive), nodes: replicas.good.filter(isLive) };
  }

  hasReplica(chunk: ChunkId): boolean {
    return (this.#repair.replicas.get(chunk)?.good.length ?? 0) > 0;
  }

  /** Live replicas in random order, then suspect ones, then corrupt ones for their sound spans. */
  locate(chunk: ChunkId): ChunkLocation | null {
    const replicas = this.#repair.replicas.get(chunk);
    if (!replicas) return null;
    const { world, tickets } = this.#options;
    const good = replicas.good
      .map((id) => ({ id, rank: world.random() + (this.#node(id).state === 'live' ? 0 : 1) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ id }) => id);
    return {
      id: chunk,
      nodes: [...good, ...replicas.corrupt].map((id) => addressOf(this.#node(id))),
      ticket: tickets.issue({ may: 'read', chunk }, TICKET_MS),
    };
  }

  /** Up to `count` live nodes for new replicas, starting with `near` if it is one of them. */
  place(count: number, wish: { avoid: NodeId[]; near?: NodeId; chunk?: ChunkId }): NodeAddress[] {
    const { chunk, avoid, near } = wish;
    const holders = (chunk && this.#repair.replicas.get(chunk)?.good) || [];
    const live = [...this.#liveness.nodes.values()].filter(({ state }) => state === 'live');
    if (live.length < count && this.inSafeMode) throw starting();
    const open = live.filter(({ id }) => !avoid.includes(id));
    const first = open.filter(({ id }) => id === near);
    const rest = chooseNodes(
      open.filter(({ id }) => id !== near),
      count - first.length,
      [...holders.map((id) => this.#node(id)), ...first],
      this.#options.world.random,
    );
    return [...first, ...rest].map(addressOf);
  }

  #node(id: NodeId): Node {
    return this.#liveness.nodes.get(id) as Node;
  }

  #observe(event: LivenessEvent): void {
    for (const transition of this.#liveness.handle(event)) {
      const { node, to } = transition;
      this.#options.log({ node }, `${node} is ${to}`);
      if (to === 'suspect') this.#channels.get(node)?.close();
      else this.#awaited.delete(node);
      this.#decide({ kind: 'node', ...transition });
    }
  }

  #decide(event: RepairEvent): void {
    for (const effect of this.#repair.handle(event)) {
      for (const command of this.#commandsFor(effect))
        this.#channels.get(effect.node)?.send(command);
    }
  }

  #commandsFor({ node: _, ...effect }: RepairEffect): DatanodeCommand[] {
    const { records } = this.#options;
    if (effect.kind === 'copy') {
      const size = records.sizeOf(effect.chunk);
      const from = this.locate(effect.chunk);
      return size && from ? [{ kind: 'copy', chunk: { id: effect.chunk, size }, from }] : [];
    }
    if (effect.kind !== 'unknown') return [effect];
    return [
      { kind: 'delete', chunks: effect.chunks.filter((id) => records.isDeleted(id)) },
      { kind: 'setAside', chunks: effect.chunks.filter((id) => !records.isDeleted(id)) },
    ];
  }
}

function addressOf({ id, url }: NodeAddress): NodeAddress {
  return { id, url };
}

export function starting(): HyraxError {
  return new HyraxError('EAGAIN', 'the master is in safe mode, waiting for its nodes to report');
}
