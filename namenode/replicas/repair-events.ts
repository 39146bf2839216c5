// What goes into the repair core, and what comes out.
import type { ReplicaEvent } from '../../protocol/events.ts';
import type { ChunkId, DatanodeMessage, NodeId } from '../../protocol/storage.ts';
import type { ChunkEvent } from '../chunk-events.ts';
import type { Transition } from './liveness.ts';

export interface Move {
  chunk: ChunkId;
  from: NodeId;
  to: NodeId;
}

export type RepairEvent =
  | ChunkEvent
  | (Exclude<DatanodeMessage, { kind: 'heartbeat' | 'aside' }> & { node: NodeId })
  | ({ kind: 'node' } & Transition)
  /** The node's decommissioning has begun, or has been cancelled. */
  | { kind: 'membership'; node: NodeId }
  | { kind: 'moves'; moves: Move[] }
  /** Nothing is copied or trimmed before the first tick, or between a `hold` and the next. */
  | { kind: 'tick' | 'hold' };

export type RepairEffect =
  | { kind: 'copy'; node: NodeId; chunk: ChunkId; source: NodeId }
  | { kind: 'confirm'; node: NodeId; chunk: ChunkId; check: number }
  | { kind: 'delete'; node: NodeId; chunks: ChunkId[] }
  | { kind: 'announce'; event: ReplicaEvent }
  /** The node holds chunks that the namespace does not know. Only those with a tombstone may go. */
  | { kind: 'unknown'; node: NodeId; chunks: ChunkId[] };
