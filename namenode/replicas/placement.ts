import type { NodeId } from '../../protocol/storage.ts';
import type { Node, Nodes } from './liveness.ts';
import { Lottery } from './lottery.ts';

/** Draws in a row that give a node which cannot take the replica, before every node is weighed. */
const MAX_MISSES = 8;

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

/** Chooses the nodes for new chunks by the rule of `chooseNodes`, but without reading every node. */
export class Placement {
  readonly #nodes: Nodes;
  readonly #random: () => number;
  #lottery: Lottery | undefined;

  constructor(nodes: Nodes, random: () => number) {
    this.#nodes = nodes;
    this.#random = random;
  }

  /** Has the nodes weighed anew. Whether a node may take a chunk is always judged as it is now. */
  refresh(): void {
    this.#lottery = undefined;
  }

  /** Up to `count` nodes for a writer to send a chunk to. */
  choosePipeline(count: number, { size, avoid, near, holders }: PipelineRequest): Node[] {
    const chosen: Node[] = [];
    const isOpen = (node: Node | undefined): node is Node =>
      node !== undefined &&
      canTake(node, size) &&
      !avoid.includes(node.id) &&
      !chosen.includes(node);
    const own = near === undefined ? undefined : this.#nodes.get(near);
    if (isOpen(own)) chosen.push(own);

    this.#lottery ??= new Lottery([...this.#nodes.values()].filter((node) => canTake(node, 1)));
    for (let misses = 0; chosen.length < count && misses < MAX_MISSES; ) {
      const node = this.#lottery.draw([...holders, ...chosen], this.#random);
      const isHit = isOpen(node);
      if (isHit) chosen.push(node);
      misses = isHit ? 0 : misses + 1;
    }
    if (chosen.length === count) return chosen;
    const open = [...this.#nodes.values()].filter(isOpen);
    const rest = chooseNodes(open, count - chosen.length, [...holders, ...chosen], this.#random);
    return [...chosen, ...rest];
  }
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
