import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import type { Caller, Identity, Rpc } from '../../protocol/rpc.ts';
import type { ChunkRef, NodeId } from '../../protocol/storage.ts';

/** The filesystem, as the scheduler reaches it inside the master. */
export interface Storage {
  as(caller: Caller): Rpc<NamenodeCalls>;
  /** Whether the change that this caller asked for was made, perhaps just before a crash. */
  wasApplied(caller: Caller): boolean;
  /** Whether a node is likely to join the scheduler shortly. */
  isExpected(node: NodeId): boolean;
  /** Copies of local files, as chunks that are staged under a lease. A lone master needs none. */
  copies?: {
    write(owner: Identity, lease: string, path: string): Promise<ChunkRef[]>;
    read(owner: Identity, chunks: ChunkRef[]): AsyncIterable<Buffer>;
  };
}
