import { stateOf } from '../../namenode/health/census.ts';
import type { Namer } from '../../namenode/namespace/chunk-names.ts';
import type { Datanodes } from '../../namenode/replicas/datanodes.ts';
import type { ReplicaEvent } from '../../protocol/events.ts';
import type { ChunkId, NodeId } from '../../protocol/storage.ts';
import type { ChunkView, ReplicaView } from '../../protocol/views.ts';

/** Undefined if the chunk is gone. A repair may finish between two polls, so `recent` events mark it. */
export function chunkView(
  id: ChunkId,
  datanodes: Datanodes,
  nameOf: Namer,
  recent: ReplicaEvent[],
): ChunkView | undefined {
  const held = datanodes.replicas.get(id);
  if (!held) return undefined;
  const replicas = new Map<NodeId, ReplicaView>();
  const set = (node: NodeId, state: ReplicaView['state'], from?: NodeId): void => {
    const isLive = datanodes.nodes.get(node)?.state === 'live';
    replicas.set(node, isLive ? { node, state, from } : { node, state: 'away' });
  };
  for (const node of held.good) set(node, 'good');
  for (const event of recent.filter(({ chunk }) => chunk === id)) {
    const { node } = event;
    const wasCorrupt = replicas.get(node)?.state === 'replaced';
    if (event.kind === 'corrupt' && datanodes.isLinked(node)) set(node, 'replaced');
    if ('from' in event && held.good.includes(node)) {
      set(node, wasCorrupt ? 'replaced' : 'copied', event.from);
    }
  }
  for (const node of held.corrupt) set(node, 'corrupt');
  const copy = datanodes.copyOf(id);
  if (copy) set(copy.target, 'arriving', copy.source);
  return {
    id,
    size: held.size,
    wanted: held.wanted,
    name: nameOf(id),
    state: stateOf(datanodes, id, held),
    replicas: [...replicas.values()],
  };
}
