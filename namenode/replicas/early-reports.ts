import { type ChunkId, type NodeId, type ReplicaFinding, shardOf } from '../../protocol/storage.ts';
import type { RepairEvent } from './repair-events.ts';

type ReplicaEvent = Extract<RepairEvent, { kind: 'replica' }>;

/**
 * What nodes have said of chunks that this master does not know. Its log may be behind, even while it
 * believes that it leads. So each waits until the chunk appears, or until the replica has gone.
 */
export class EarlyReports {
  readonly #byNode = new Map<NodeId, Map<ChunkId, ReplicaFinding>>();

  note(node: NodeId, chunk: ChunkId, is: ReplicaFinding): void {
    const findings = this.#byNode.get(node) ?? new Map<ChunkId, ReplicaFinding>();
    if (is === 'absent') findings.delete(chunk);
    else findings.set(chunk, is);
    if (findings.size > 0) this.#byNode.set(node, findings);
    else this.#byNode.delete(node);
  }

  /** A report replaces all that was known of its shards. */
  forget(node: NodeId, from: number, to: number): void {
    for (const chunk of this.#byNode.get(node)?.keys() ?? []) {
      if (shardOf(chunk) >= from && shardOf(chunk) < to) this.note(node, chunk, 'absent');
    }
  }

  /** Those about one chunk, or all. */
  take(only?: ChunkId): ReplicaEvent[] {
    const events: ReplicaEvent[] = [];
    for (const [node, findings] of this.#byNode) {
      for (const chunk of only === undefined ? findings.keys() : [only]) {
        const is = findings.get(chunk);
        if (is) events.push({ kind: 'replica', node, chunk, is });
        this.note(node, chunk, 'absent');
      }
    }
    return events;
  }
}
