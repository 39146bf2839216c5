import type { NodeId } from '../../protocol/storage.ts';
import type { Node, Nodes } from './liveness.ts';
import { isServing, rackCount } from './placement.ts';
import type { Move } from './repair-events.ts';
import type { ReplicaMap } from './replica-map.ts';

/** A node within this fraction of its fair share counts as balanced. */
const TOLERANCE = 0.05;
/** The next round is planned from what this one has really moved. */
const MOVES_PER_ROUND = 1000;

interface Usage extends Pick<Node, 'id' | 'rack' | 'freeBytes'> {
  /** Bytes above its fair share; below it if negative. */
  overBytes: number;
  slack: number;
}

/**
 * Plans moves that spread a chunk over more racks, or bring two nodes closer to their fair shares
 * without using fewer racks. Each move is a strict gain, so the rounds come to an end.
 */
export function planMoves(nodes: Nodes, replicas: ReplicaMap): Move[] {
  const usages = usagesOf([...nodes.values()].filter(isServing), replicas);
  const emptiestFirst = [...usages.values()];
  const sort = (): unknown => emptiestFirst.sort((a, b) => a.overBytes - b.overBytes);
  const racks = rackCount(emptiestFirst);
  const moves: Move[] = [];
  sort();
  for (const [chunk, { good, corrupt, wanted, size }] of replicas.entries()) {
    const holders = good.flatMap((id) => usages.get(id) ?? []);
    if (holders.length !== wanted || good.length + corrupt.length !== wanted) continue;
    const pair = bestMove(holders, emptiestFirst, size, racks);
    if (!pair) continue;
    const [from, to] = pair;
    from.overBytes -= size;
    to.overBytes += size;
    to.freeBytes -= size;
    sort();
    moves.push({ chunk, from: from.id, to: to.id });
    if (moves.length === MOVES_PER_ROUND) break;
  }
  return moves;
}

/** A node's fair share is in proportion to the room that it has for chunks. */
function usagesOf(nodes: Node[], replicas: ReplicaMap): Map<NodeId, Usage> {
  const usedOn = ({ id }: Node): number => replicas.holdingOf(id).usedBytes;
  const used = nodes.reduce((total, node) => total + usedOn(node), 0);
  const room = nodes.reduce((total, node) => total + node.freeBytes, used);
  return new Map(
    nodes.map((node) => {
      const { id, rack, freeBytes } = node;
      const share = (used * (usedOn(node) + freeBytes)) / Math.max(room, 1);
      return [
        id,
        { id, rack, freeBytes, overBytes: usedOn(node) - share, slack: share * TOLERANCE },
      ];
    }),
  );
}

function bestMove(
  holders: Usage[],
  emptiestFirst: Usage[],
  size: number,
  racks: number,
): [from: Usage, to: Usage] | undefined {
  const spread = rackCount(holders);
  const isCrowded = spread < Math.min(racks, holders.length);
  for (const from of holders.toSorted((a, b) => b.overBytes - a.overBytes)) {
    const others = holders.filter((holder) => holder !== from);
    for (const to of emptiestFirst) {
      // The slack keeps a chunk from going to and fro as the free space wavers.
      const evens = from.overBytes - to.overBytes > size + Math.min(from.slack, to.slack);
      if (!evens && !isCrowded) break;
      if (holders.includes(to) || to.freeBytes < size) continue;
      const gain = rackCount([...others, to]) - spread;
      if (gain > 0 || (gain === 0 && evens)) return [from, to];
    }
  }
  return undefined;
}
