import { ROWS_PER_STEP } from '../../protocol/limits.ts';
import type { ChunkRecords } from './chunk-records.ts';
import { GARBAGE, type Inode, type Inodes } from './inodes.ts';

/** A write waits for a step at each of its three calls, so steps are short. */
const ROWS_PER_COLLECTION = 200;

/**
 * Deletes removed trees in the background. Removing a tree only moves its top row under `GARBAGE`.
 * The rest is deleted in short steps, so that removing a million files blocks no other request.
 */
export class Garbage {
  readonly #inodes: Inodes;
  readonly #chunks: ChunkRecords;

  constructor(inodes: Inodes, chunks: ChunkRecords) {
    this.#inodes = inodes;
    this.#chunks = chunks;
  }

  get isEmpty(): boolean {
    return this.#inodes.isEmpty(GARBAGE);
  }

  /** Returns how many rows that took. A file of ordinary length is deleted at once. */
  discard(inode: Inode, isInGarbage = false): number {
    const count = this.#chunks.countIn(inode.id);
    if (inode.type === 'directory' || count > ROWS_PER_STEP) {
      this.#inodes.move(inode, GARBAGE, String(inode.id));
      return 1;
    }
    this.#chunks.deleteFrom(inode, 0);
    if (isInGarbage) this.#inodes.delete(inode);
    else this.#inodes.unlink(inode);
    return 1 + count;
  }

  /** Does one step's worth. Runs inside a transaction. */
  collect(): void {
    for (let rows = 0; rows < ROWS_PER_COLLECTION; ) {
      const [top] = this.#inodes.children(GARBAGE, '', 1);
      if (!top) return;
      rows +=
        top.type === 'file' ? this.#shorten(top) : this.#empty(top, ROWS_PER_COLLECTION - rows);
    }
  }

  #shorten(file: Inode): number {
    const left = Math.max(0, this.#chunks.countIn(file.id) - ROWS_PER_STEP);
    this.#chunks.deleteFrom(file, left);
    if (left === 0) this.#inodes.delete(file);
    return ROWS_PER_STEP;
  }

  #empty(folder: Inode, budget: number): number {
    let rows = 1;
    for (const child of this.#inodes.eachChild(folder.id)) {
      rows += this.discard(child, true);
      if (rows >= budget) return rows;
    }
    const holder = this.#inodes.holderOf(folder.id);
    if (holder) this.discard(holder);
    this.#inodes.delete(folder);
    return rows;
  }
}
