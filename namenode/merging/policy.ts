// Which of a file's chunks to merge. A merge makes each of its bytes part of a chunk at least `GROWTH`
// times as large, so a byte is rewritten a logarithmic number of times, and a file that is appended to
// keeps a logarithmic number of small chunks.
import type { ChunkRef } from '../../protocol/storage.ts';

/** Fewer neighbours than this are not worth a merge. */
export const MIN_PARTS = 8;
/** Each part's location and ticket travel in one message. */
export const MAX_PARTS = 500;
const GROWTH = 4;

export interface PlacedChunk extends ChunkRef {
  position: number;
}

/** The size up to which a chunk is small. It follows the size that the file's writer asked for. */
export function smallBytes(chunkSize: number): number {
  return Math.floor(chunkSize / MIN_PARTS);
}

/**
 * The last run of neighbours that is worth merging, and as long as it can be. `small` holds a file's
 * small chunks in order. The last comes first because a merge renumbers all the chunks after it.
 */
export function chooseRun(small: PlacedChunk[], chunkSize: number): PlacedChunk[] | undefined {
  for (let last = small.length - 1; last >= MIN_PARTS - 1; last--) {
    let best: number | undefined;
    let [total, largest] = [0, 0];
    for (let first = last; first >= 0 && last - first < MAX_PARTS; first--) {
      const { position, size } = small[first];
      if (small[last].position - position !== last - first || total + size > chunkSize) break;
      total += size;
      largest = Math.max(largest, size);
      if (last - first + 1 >= MIN_PARTS && largest * GROWTH <= total) best = first;
    }
    if (best !== undefined) return small.slice(best, last + 1);
  }
  return undefined;
}
