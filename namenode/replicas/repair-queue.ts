import type { ChunkId } from '../../protocol/storage.ts';

/** Most urgent first. A lost chunk cannot be repaired, and is queued only to be counted. */
const NEEDS = ['lastReplica', 'lastTwo', 'underReplicated', 'excessOrMove', 'lost'] as const;

export type Need = (typeof NEEDS)[number];

/** The chunks that need work, most endangered first, and first in, first out among equals. */
export class RepairQueue {
  readonly #levels = new Map(NEEDS.map((need) => [need, new Set<ChunkId>()]));

  needOf(chunk: ChunkId): Need | undefined {
    return NEEDS.find((need) => this.#levels.get(need)?.has(chunk));
  }

  get hasUnderReplicated(): boolean {
    return [...this.#levels].some(([need, level]) => need !== 'excessOrMove' && level.size > 0);
  }

  /** Puts a chunk at the back of its level, or with no need takes it out. */
  set(chunk: ChunkId, need: Need | undefined): void {
    for (const level of this.#levels.values()) level.delete(chunk);
    if (need) this.#levels.get(need)?.add(chunk);
  }

  clear(): void {
    for (const level of this.#levels.values()) level.clear();
  }

  /** The first few of every level, so that chunks that are stuck do not starve the levels below. */
  front(perLevel: number): ChunkId[] {
    const chunks: ChunkId[] = [];
    for (const [need, level] of this.#levels) {
      if (need === 'lost') continue;
      const end = chunks.length + perLevel;
      for (const chunk of level) {
        if (chunks.length === end) break;
        chunks.push(chunk);
      }
    }
    return chunks;
  }
}
