import { batchesOf } from '../../base/concurrency.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { ChunkId, ChunkRef, NodeId } from '../../protocol/storage.ts';

export type Holders = Map<ChunkId, NodeId[]>;

export async function holdersOf(
  namenode: Rpc<NamenodeCalls>,
  chunks: ChunkRef[],
): Promise<Holders> {
  const holders: Holders = new Map();
  for (const batch of batchesOf([...new Set(chunks.map(({ id }) => id))], MAX_BATCH)) {
    const locations = await namenode('locate', { chunks: batch });
    for (const [index, location] of locations.entries()) {
      const nodes = location?.nodes.map(({ id }) => id);
      if (nodes) holders.set(batch[index], nodes);
    }
  }
  return holders;
}
