import {
  type ChunkId,
  type NodeId,
  type ReplicaFinding,
  type ReportPage,
  SHARDS,
  shardOf,
} from '../../protocol/storage.ts';

export interface Replicas {
  size: number;
  /** How many good replicas repair should keep. */
  wanted: number;
  good: readonly NodeId[];
  corrupt: readonly NodeId[];
}

/** What one node holds, corrupt replicas included. */
export interface Holding {
  replicas: number;
  usedBytes: number;
}

interface Shard {
  chunks: Map<ChunkId, Replicas>;
  /** How many of them each node holds. */
  counts: Map<NodeId, number>;
}

const NO_NODES: readonly NodeId[] = [];
/** Enough for every set of three in a cluster of 40 nodes. Beyond it, lists are not shared. */
const SHARED_LISTS = 12_000;

/**
 * Which nodes hold which chunks. It is never stored: the nodes' reports rebuild it, so it cannot
 * disagree with their disks for long. A suspect node's replicas stay in it; a dead node's do not.
 */
export class ReplicaMap {
  readonly #shards: (Shard | undefined)[] = new Array(SHARDS);
  readonly #holdings = new Map<NodeId, Holding>();
  /** Chunks on the same nodes share one list, which saves a third of the map's memory. */
  readonly #lists = new Map([['', NO_NODES]]);
  /** For each shared list, what it becomes with one more node. */
  readonly #grown = new Map<readonly NodeId[], Map<NodeId, readonly NodeId[]>>();

  get(chunk: ChunkId): Readonly<Replicas> | undefined {
    return this.#shards[shardOf(chunk)]?.chunks.get(chunk);
  }

  *entries(): Generator<[ChunkId, Readonly<Replicas>]> {
    for (const shard of this.#shards) if (shard) yield* shard.chunks;
  }

  holdingOf(node: NodeId): Readonly<Holding> {
    return this.#holdings.get(node) ?? { replicas: 0, usedBytes: 0 };
  }

  want(chunk: ChunkId, size: number, wanted: number): void {
    const index = shardOf(chunk);
    this.#shards[index] ??= { chunks: new Map(), counts: new Map() };
    const { chunks } = this.#shards[index];
    const replicas = chunks.get(chunk);
    if (replicas) replicas.wanted = wanted;
    else chunks.set(chunk, { size, wanted, good: NO_NODES, corrupt: NO_NODES });
  }

  /** Returns the nodes that held it. */
  delete(chunk: ChunkId): NodeId[] {
    const { good = [], corrupt = [], size = 0 } = this.get(chunk) ?? {};
    const holders = [...good, ...corrupt];
    for (const node of holders) this.#count(chunk, node, -1, size);
    this.#shards[shardOf(chunk)]?.chunks.delete(chunk);
    return holders;
  }

  record(chunk: ChunkId, node: NodeId, finding: ReplicaFinding): 'changed' | 'same' | 'unknown' {
    const replicas = this.#shards[shardOf(chunk)]?.chunks.get(chunk);
    if (!replicas) return 'unknown';
    const before = findingOf(replicas, node);
    if (before === finding) return 'same';
    if (before === 'absent') this.#count(chunk, node, 1, replicas.size);
    else replicas[before] = this.#share(replicas[before].filter((other) => other !== node));
    if (finding === 'absent') this.#count(chunk, node, -1, replicas.size);
    else replicas[finding] = this.#including(replicas[finding], node);
    return 'changed';
  }

  countHeldBy(node: NodeId, { from, to }: Pick<ReportPage, 'from' | 'to'>): number {
    const shards = this.#shards.slice(from, to);
    return shards.reduce((total, shard) => total + (shard?.counts.get(node) ?? 0), 0);
  }

  /** The chunks in some shards that a node is thought to hold. This scans those shards. */
  heldBy(node: NodeId, { from, to }: Pick<ReportPage, 'from' | 'to'>): ChunkId[] {
    const held: ChunkId[] = [];
    for (const shard of this.#shards.slice(from, to)) {
      if (!shard?.counts.get(node)) continue;
      for (const [chunk, replicas] of shard.chunks) {
        if (findingOf(replicas, node) !== 'absent') held.push(chunk);
      }
    }
    return held;
  }

  #count(chunk: ChunkId, node: NodeId, change: 1 | -1, size: number): void {
    const { counts } = this.#shards[shardOf(chunk)] as Shard;
    counts.set(node, (counts.get(node) ?? 0) + change);
    if (!this.#holdings.has(node)) this.#holdings.set(node, { replicas: 0, usedBytes: 0 });
    const holding = this.#holdings.get(node) as Holding;
    holding.replicas += change;
    holding.usedBytes += change * size;
  }

  #including(list: readonly NodeId[], node: NodeId): readonly NodeId[] {
    const known = this.#grown.get(list)?.get(node);
    if (known) return known;
    const grown = this.#share(list.concat(node).sort());
    if (this.#lists.size < SHARED_LISTS) {
      this.#grown.set(list, (this.#grown.get(list) ?? new Map()).set(node, grown));
    }
    return grown;
  }

  #share(list: NodeId[]): readonly NodeId[] {
    const key = list.join('\n');
    const shared = this.#lists.get(key);
    if (!shared && this.#lists.size < SHARED_LISTS) this.#lists.set(key, list);
    return shared ?? list;
  }
}

function findingOf({ good, corrupt }: Replicas, node: NodeId): ReplicaFinding {
  return good.includes(node) ? 'good' : corrupt.includes(node) ? 'corrupt' : 'absent';
}
