import type { Node } from './liveness.ts';

/** A rack's part of the line, on which each node has a stretch as long as its free space. */
interface Stretch {
  rack: string;
  start: number;
  length: number;
}

/**
 * Draws nodes at random in proportion to the free space that they had when it was made. Making it
 * reads every node, and a draw is a binary search.
 */
export class Lottery {
  /** Rack by rack. */
  readonly #nodes: Node[] = [];
  /** Where each node's stretch ends. */
  readonly #ends: number[] = [];
  readonly #racks = new Map<string, Stretch>();
  #total = 0;

  constructor(nodes: Node[]) {
    const byRack = new Map<string, Node[]>(nodes.map(({ rack }) => [rack, []]));
    for (const node of nodes) byRack.get(node.rack)?.push(node);
    for (const [rack, members] of byRack) {
      const start = this.#total;
      for (const node of members) {
        this.#total += node.freeBytes;
        this.#nodes.push(node);
        this.#ends.push(this.#total);
      }
      this.#racks.set(rack, { rack, start, length: this.#total - start });
    }
  }

  /** A node from the racks that have the fewest of these holders. It may be a holder itself. */
  draw(holders: readonly Node[], random: () => number): Node | undefined {
    const crowded = this.#crowdedRacks(holders);
    let point = random() * crowded.reduce((open, { length }) => open - length, this.#total);
    for (const { start, length } of crowded) if (point >= start) point += length;
    let [low, high] = [0, this.#nodes.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (point < this.#ends[middle]) high = middle;
      else low = middle + 1;
    }
    const node: Node | undefined = this.#nodes[low];
    // Rounding may have moved the point over the edge of a rack.
    return crowded.some(({ rack }) => rack === node?.rack) ? undefined : node;
  }

  /** Those with more holders than some other, in the order of the line. */
  #crowdedRacks(holders: readonly Node[]): Stretch[] {
    const counts = new Map<Stretch, number>();
    for (const { rack } of holders) {
      const stretch = this.#racks.get(rack);
      if (stretch) counts.set(stretch, (counts.get(stretch) ?? 0) + 1);
    }
    const fewest = counts.size < this.#racks.size ? 0 : Math.min(...counts.values());
    return [...counts.keys()]
      .filter((stretch) => counts.get(stretch) !== fewest)
      .sort((a, b) => a.start - b.start);
  }
}
