import type { NodeId } from '../protocol/storage.ts';
import type { Node, Nodes } from './liveness.ts';
import { isServing, rackCount } from './placement.ts';
import type { Move } from './repair-events.ts';
import type { ReplicaMap } from './replica-map.ts';

/** A node within this fraction of its fair share is left in peace. */
const TOLERANCE = 0.05;
/** Moves in one round. The next is planned from what has really happened. */
const ROUND = 1000;

interface Account extends Pick<Node, 'id' | 'rack' | 'freeBytes'> {
  /** Bytes above its fair share; below it if negative. */
  excess: number;
  slack: number;
}

/**
 * Plans moves that spread a chunk over more racks, or bring two nodes closer to their fair shares
 * and cost no rack. Each is a strict gain, so round after round ends in a round with none.
 */
export function planMoves(nodes: Nodes, replicas: ReplicaMap): Move[] {
  const accounts = accountsOf([...nodes.values()].filter(isServing), replicas);
  const emptiestFirst = [...accounts.values()];
  const sort = (): unknown => emptiestFirst.sort((a, b) => a.excess - b.excess);
  const racks = rackCount(emptiestFirst);
  const moves: Move[] = [];
  sort();
  for (const [chunk, { good, corrupt, wanted, size }] of replicas.entries()) {
    const holders = good.flatMap((id) => accounts.get(id) ?? []);
    if (holders.length !== wanted || good.length + corrupt.length !== wanted) continue;
    const pair = bestMove(holders, emptiestFirst, size, racks);
    if (!pair) continue;
    const [from, to] = pair;
    from.excess -= size;
    to.excess += size;
    to.freeBytes -= size;
    sort();
    if (moves.push({ chunk, from: from.id, to: to.id }) === ROUND) break;
  }
  return moves;
}

/** A node's fair share is in proportion to the room that it has for chunks. */
function accountsOf(nodes: Node[], replicas: ReplicaMap): Map<NodeId, Account> {
  const usedOn = ({ id }: Node): number => replicas.holdingOf(id).usedBytes;
  const used = nodes.reduce((total, node) => total + usedOn(node), 0);
  const room = nodes.reduce((total, node) => total + node.freeBytes, used);
  return new Map(
    nodes.map((node) => {
      const { id, rack, freeBytes } = node;
      const share = (used * (usedOn(node) + freeBytes)) / Math.max(room, 1);
      return [id, { id, rack, freeBytes, excess: usedOn(node) - share, slack: share * TOLERANCE }];
    }),
  );
}

function bestMove(
  holders: Account[],
  emptiestFirst: Account[],
  size: number,
  racks: number,
): [from: Account, to: Account] | undefined {
  const spread = rackCount(holders);
  const isCrowded = spread < Math.min(racks, holders.length);
  for (const from of holders.toSorted((a, b) => b.excess - a.excess)) {
    const others = holders.filter((holder) => holder !== from);
    for (const to of emptiestFirst) {
      // The slack keeps a chunk from going to and fro as the free space wavers.
      const evens = from.excess - to.excess > size + Math.min(from.slack, to.slack);
      if (!evens && !isCrowded) break;
      if (holders.includes(to) || to.freeBytes < size) continue;
      const gain = rackCount([...others, to]) - spread;
      if (gain > 0 || (gain === 0 && evens)) return [from, to];
    }
  }
  return undefined;
}
