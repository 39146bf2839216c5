import type { Tone } from '../../protocol/events.ts';
import type { ChunkState, ChunkView, ReplicaView } from '../../protocol/views.ts';

export const CHUNK_STATES: Record<ChunkState, { word: string; tone: Tone }> = {
  healthy: { word: 'healthy', tone: 'good' },
  writing: { word: 'being written', tone: 'plain' },
  underReplicated: { word: 'under-replicated', tone: 'warning' },
  corrupt: { word: 'corrupt', tone: 'bad' },
  missing: { word: 'missing', tone: 'bad' },
};

export const REPLICA_STATES: Record<ReplicaView['state'], string> = {
  good: 'replica',
  away: 'out of reach',
  corrupt: 'corrupt',
  arriving: 'being copied',
  copied: 'just copied',
  replaced: 'was corrupt',
};

export function chunkTitle({ id, name }: ChunkView): string {
  return name ? `Chunk ${name.index} of ${name.path}` : `Chunk ${id.slice(0, 8)}`;
}

export function whereabouts({ replicas }: ChunkView): string {
  const places = replicas.map(({ node, state, from }) => {
    const source = from && state !== 'replaced' ? ` from ${from}` : '';
    return state === 'good' ? node : `${node} (${REPLICA_STATES[state]}${source})`;
  });
  return places.join(', ') || 'no node';
}
