// The health of chunks, as a reader would find it now. No data is read: only what nodes reported.
import type { ChunkHealth, Faults } from '../../protocol/storage.ts';
import type { Metadata } from '../metadata/metadata.ts';
import type { Datanodes } from '../replicas/datanodes.ts';
import { liveAmong, type Nodes } from '../replicas/liveness.ts';
import type { Replicas } from '../replicas/replica-map.ts';

export function healthOf({ good, corrupt, wanted }: Readonly<Replicas>, nodes: Nodes): ChunkHealth {
  const usable = liveAmong(good, nodes).length;
  if (usable === 0) return liveAmong(corrupt, nodes).length > 0 ? 'corrupt' : 'missing';
  return usable < wanted ? 'underReplicated' : 'healthy';
}

/** Over all chunks that have been written. One that is unreadable counts only if a file needs it. */
export function countFaults(
  { files }: Metadata,
  { replicas, nodes }: Datanodes,
): Faults & { chunks: number } {
  const counts = { chunks: 0, underReplicated: 0, corrupt: 0, missing: 0 };
  for (const [chunk, held] of replicas.entries()) {
    const health = healthOf(held, nodes);
    if ((health === 'missing' || health === 'corrupt') && !files.isInUse(chunk)) continue;
    counts.chunks++;
    if (health !== 'healthy') counts[health]++;
  }
  return counts;
}
