import type { ChunkHealth, ChunkId, NodeId, ReplicaFinding } from '../protocol/storage.ts';

export interface Replicas {
  /** How many good replicas repair should keep; 0 while the chunk is only staged. */
  wanted: number;
  good: readonly NodeId[];
  corrupt: readonly NodeId[];
}

const NOBODY: readonly NodeId[] = [];

/**
 * Which nodes hold which chunks. It is never stored: the nodes' reports rebuild it, so it cannot
 * disagree with their disks for long. A suspect node's replicas stay in it; a dead node's do not.
 */
export class ReplicaMap {
  readonly #chunks = new Map<ChunkId, Replicas>();
  /** The nodes that may appear in the map. Finding their chunks takes a scan, which is rare. */
  readonly #holders = new Set<NodeId>();

  get(chunk: ChunkId): Readonly<Replicas> | undefined {
    return this.#chunks.get(chunk);
  }

  entries(): Iterable<[ChunkId, Readonly<Replicas>]> {
    return this.#chunks;
  }

  want(chunk: ChunkId, wanted: number): void {
    const replicas = this.#chunks.get(chunk);
    if (replicas) replicas.wanted = wanted;
    else this.#chunks.set(chunk, { wanted, good: NOBODY, corrupt: NOBODY });
  }

  delete(chunk: ChunkId): void {
    this.#chunks.delete(chunk);
  }

  /** Returns false for a chunk that does not exist. */
  record(chunk: ChunkId, node: NodeId, finding: ReplicaFinding): boolean {
    const replicas = this.#chunks.get(chunk);
    if (!replicas) return false;
    this.#holders.add(node);
    replicas.good = including(replicas.good, node, finding === 'good');
    replicas.corrupt = including(replicas.corrupt, node, finding === 'corrupt');
    return true;
  }

  /** Forgets all that a node held, and returns those chunks. */
  forget(node: NodeId): ChunkId[] {
    if (!this.#holders.delete(node)) return [];
    const held: ChunkId[] = [];
    for (const [chunk, replicas] of this.#chunks) {
      if (!replicas.good.includes(node) && !replicas.corrupt.includes(node)) continue;
      replicas.good = including(replicas.good, node, false);
      replicas.corrupt = including(replicas.corrupt, node, false);
      held.push(chunk);
    }
    return held;
  }
}

/** Lists are replaced, never grown, since a grown array reserves room for 16 more entries. */
function including(nodes: readonly NodeId[], node: NodeId, included: boolean): readonly NodeId[] {
  const index = nodes.indexOf(node);
  if (index >= 0 === included) return nodes;
  return included ? nodes.concat(node) : nodes.toSpliced(index, 1);
}

/** As a reader would find it now: a replica on a node that does not answer is of no use. */
export function healthOf(replicas: Replicas, isLive: (node: NodeId) => boolean): ChunkHealth {
  const usable = replicas.good.filter(isLive).length;
  if (usable === 0) return replicas.corrupt.some(isLive) ? 'corrupt' : 'missing';
  return usable < replicas.wanted ? 'underReplicated' : 'healthy';
}
