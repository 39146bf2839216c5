import type { ChunkId } from '../protocol/storage.ts';

/**
 * All that namespace/ tells replicas/, sent once the change is durable. A staged chunk is still
 * being written; a wanted one is part of a file.
 */
export type ChunkEvent =
  | { kind: 'staged' | 'wanted'; chunk: ChunkId; size: number; replicas: number }
  | { kind: 'deleted'; chunks: ChunkId[] };
