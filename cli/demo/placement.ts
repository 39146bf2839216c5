import { counted } from '../../base/units.ts';
import type { NodeId, NodeStatus } from '../../protocol/storage.ts';
import type { ChunkView, ReplicaView } from '../../protocol/views.ts';
import { table } from '../output.ts';

const MEANINGS = { '■': 'replica', '+': 'new', '-': 'gone', '?': 'out of reach', x: 'corrupt' };

type Mark = keyof typeof MEANINGS;

/** The dashboard also marks where one is expected, and where a corrupt one was until just now. */
function isOnDisk({ state, from }: ReplicaView): boolean {
  return state === 'replaced' ? from !== undefined : state !== 'arriving';
}

/** A file's chunks by node, with what has changed since an earlier look. */
export function drawPlacement(nodes: NodeStatus[], now: ChunkView[], before = now): string {
  const on = (chunk: ChunkView | undefined, node: NodeId) =>
    chunk?.replicas.find((replica) => replica.node === node && isOnDisk(replica))?.state;
  const markOf = (index: number, node: NodeId): Mark | undefined => {
    const [state, earlier] = [on(now[index], node), on(before[index], node)];
    if (!state) return earlier && '-';
    if (state === 'away') return '?';
    if (state === 'corrupt') return 'x';
    return earlier && earlier !== 'corrupt' ? '■' : '+';
  };
  const used = new Set<Mark | undefined>();
  const rows = nodes.map(({ id, state }) => {
    const marks = now.map((_, index) => markOf(index, id));
    for (const mark of marks) used.add(mark);
    const held = marks.filter((mark) => mark === '■' || mark === '+').length;
    const note = state === 'live' ? counted(held, 'replica') : state;
    return [`    ${id}`, ...marks.map((mark) => mark ?? '·'), ` ${note}`];
  });
  const legend = Object.entries(MEANINGS).filter(([mark]) => used.has(mark as Mark));
  const head = ['    chunk', ...now.map((_, index) => String(index).padStart(2))];
  const columns = now.map((_, index) => index + 1);
  return `${table([head, ...rows], columns, ' ')}\n    ${legend.map((pair) => pair.join(' ')).join('   ')}`;
}
