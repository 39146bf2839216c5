// What goes into the repair core, and what comes out.
import type { ReplicaEvent } from '../protocol/events.ts';
import type { ChunkId, DatanodeMessage, NodeId } from '../protocol/storage.ts';
import type { Transition } from './liveness.ts';

/** What the namespace has durably decided. A staged chunk is still in its writer's hands. */
export type ChunkEvent =
  | { kind: 'staged' | 'wanted'; chunk: ChunkId; size: number; replicas: number }
  | { kind: 'deleted'; chunks: ChunkId[] };

export interface Move {
  chunk: ChunkId;
  from: NodeId;
  to: NodeId;
}

export type RepairEvent =
  | ChunkEvent
  | (Exclude<DatanodeMessage, { kind: 'heartbeat' | 'aside' }> & { node: NodeId })
  | ({ kind: 'node' } & Transition)
  /** The node has begun to leave, or has been asked to stay. */
  | { kind: 'membership'; node: NodeId }
  | { kind: 'moves'; moves: Move[] }
  /** Nothing is copied or trimmed before the first tick, or between a `hold` and the next. */
  | { kind: 'tick' | 'hold' };

export type RepairEffect =
  | { kind: 'copy'; node: NodeId; chunk: ChunkId; source: NodeId }
  | { kind: 'confirm'; node: NodeId; chunk: ChunkId; check: number }
  | { kind: 'delete'; node: NodeId; chunks: ChunkId[] }
  | { kind: 'announce'; event: ReplicaEvent }
  /** The node holds chunks that do not exist. Only a tombstone can say that they may go. */
  | { kind: 'unknown'; node: NodeId; chunks: ChunkId[] };
