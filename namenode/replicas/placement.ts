import { HyraxError } from '../../protocol/errors.ts';
import type { NodeId } from '../../protocol/storage.ts';
import type { Node } from './liveness.ts';

export interface Candidate {
  id: NodeId;
  rack: string;
  freeBytes: number;
}

/** Whether a node is one that replicas should be on. */
export function isServing({ state, membership, diskFault }: Node): boolean {
  return state === 'live' && membership === 'member' && !diskFault;
}

export function canTake(node: Node, size: number): boolean {
  return isServing(node) && node.freeBytes >= size;
}

export function rackCount(nodes: readonly Pick<Candidate, 'rack'>[]): number {
  return new Set(nodes.map(({ rack }) => rack)).size;
}

export interface PipelineRequest {
  size: number;
  avoid: NodeId[];
  /** The writer's own node, which comes first if it may. */
  near?: NodeId;
  holders: Node[];
}

/** Up to `count` nodes for a writer to send a chunk to. */
export function choosePipeline(
  nodes: Node[],
  count: number,
  { size, avoid, near, holders }: PipelineRequest,
  random: () => number,
): Node[] {
  const withRoom = nodes.filter((node) => canTake(node, size));
  if (withRoom.length === 0 && avoid.length === 0 && nodes.some(isServing)) {
    throw new HyraxError(
      'ENOSPC',
      'every node is full. Remove files or add a node; see dfs report',
    );
  }
  const open = withRoom.filter(({ id }) => !avoid.includes(id));
  const first = open.filter(({ id }) => id === near);
  const rest = open.filter(({ id }) => id !== near);
  return [...first, ...chooseNodes(rest, count - first.length, [...holders, ...first], random)];
}

/**
 * Chooses up to `count` nodes for a chunk's replicas, beside the nodes that already hold one.
 *
 * Each goes to a rack with the fewest replicas so far, so that losing a rack loses as few as can
 * be. Within those racks the choice is random, weighted by free space, so disks fill together.
 */
export function chooseNodes<Choice extends Candidate>(
  candidates: readonly Choice[],
  count: number,
  holders: readonly Candidate[],
  random: () => number,
): Choice[] {
  const inRack = new Map<string, number>();
  const replicasIn = ({ rack }: Candidate): number => inRack.get(rack) ?? 0;
  const note = (node: Candidate): unknown => inRack.set(node.rack, replicasIn(node) + 1);
  holders.forEach(note);

  const chosen: Choice[] = [];
  let rest = candidates;
  while (chosen.length < count && rest.length > 0) {
    const fewest = rest.reduce((least, node) => Math.min(least, replicasIn(node)), Infinity);
    const pick = weightedChoice(
      rest.filter((node) => replicasIn(node) === fewest),
      random,
    );
    chosen.push(pick);
    note(pick);
    rest = rest.filter((node) => node !== pick);
  }
  return chosen;
}

function weightedChoice<Choice extends Candidate>(nodes: Choice[], random: () => number): Choice {
  let point = random() * nodes.reduce((total, node) => total + node.freeBytes + 1, 0);
  for (const node of nodes) {
    point -= node.freeBytes + 1;
    if (point < 0) return node;
  }
  return nodes[nodes.length - 1];
}
