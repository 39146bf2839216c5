import type { ChunkId } from '../protocol/storage.ts';

/** 0 is a chunk's last replica, 1 its last two, 2 any other shortage, and 3 mere tidying. */
export type Urgency = 0 | 1 | 2 | 3;

/** The chunks that need work, most endangered first, and in turn among equals. */
export class RepairQueue {
  readonly #levels = [0, 1, 2, 3].map(() => new Set<ChunkId>());

  has(chunk: ChunkId): boolean {
    return this.#levels.some((level) => level.has(chunk));
  }

  /** Puts a chunk at the back of its level, or with no urgency takes it out. */
  set(chunk: ChunkId, urgency: Urgency | undefined): void {
    for (const level of this.#levels) level.delete(chunk);
    if (urgency !== undefined) this.#levels[urgency].add(chunk);
  }

  /** The first few of every level, so that chunks beyond help do not starve the levels below. */
  front(perLevel: number): ChunkId[] {
    const chunks: ChunkId[] = [];
    for (const level of this.#levels) {
      const end = chunks.length + perLevel;
      for (const chunk of level) if (chunks.push(chunk) === end) break;
    }
    return chunks;
  }
}
