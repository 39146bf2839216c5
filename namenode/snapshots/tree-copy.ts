import type { Metadata } from '../metadata/metadata.ts';
import { DRAFTS, type Inode } from '../namespace/inodes.ts';

/** Rows written in one step. Each dirties a random page of an index, so the commit is the cost. */
const ROWS_PER_COPY_STEP = 150;

/**
 * Copies the rows of a tree in short steps, while others go on changing it. A name that changes
 * after it was copied is copied again. So when a step leaves nothing to do, the copy equals the tree
 * at that very moment. No chunk is copied: a file's copy refers to the same ones.
 */
export class TreeCopy {
  readonly #metadata: Metadata;
  readonly #source: number;
  /** From each folder that has been reached to its copy. */
  readonly #copies = new Map<number, number>();
  /** The folders that are not yet copied to their end, and the last name that is. */
  readonly #unread = new Map<number, string>();
  /** By folder. */
  readonly #changed = new Map<number, Set<string>>();
  /** The top of the copy, under `DRAFTS`. */
  root: Inode | undefined;

  constructor(metadata: Metadata, source: number) {
    this.#metadata = metadata;
    this.#source = source;
  }

  /** To be told of every change to the tree, from before the first step until the last. */
  readonly noteChange = (folder: number, name: string): void => {
    if (!this.#copies.has(folder)) return;
    this.#changed.set(folder, (this.#changed.get(folder) ?? new Set<string>()).add(name));
  };

  /** Runs inside a transaction. Returns whether the copy is complete. */
  step(): boolean {
    const { inodes } = this.#metadata;
    const source = inodes.byId(this.#source) as Inode;
    this.root ??= this.#insert({ ...source, name: crypto.randomUUID() }, DRAFTS);
    // All of them, however many: the copy must gain on the writers.
    for (const [folder, names] of this.#changed) {
      for (const name of names) this.#copyName(folder, name, inodes.child(folder, name));
    }
    this.#changed.clear();
    let rows = 0;
    for (const [folder, after] of this.#unread) {
      const page = inodes.children(folder, after, ROWS_PER_COPY_STEP);
      for (const inode of page) {
        rows += this.#copyName(folder, inode.name, inode);
        this.#unread.set(folder, inode.name);
        if (rows >= ROWS_PER_COPY_STEP) return false;
      }
      this.#unread.delete(folder);
      if (++rows >= ROWS_PER_COPY_STEP) return false;
    }
    return true;
  }

  /** Makes one name in the copy what it is in the tree. Returns how many rows that took. */
  #copyName(folder: number, name: string, inode: Inode | undefined): number {
    const { inodes, records, garbage } = this.#metadata;
    const parent = this.#copies.get(folder) as number;
    // The folder has left the tree, and its copy has been deleted. If that was in the commit that made
    // it, the log never saw its id, which may have been given again.
    if (inodes.byId(parent)?.origin !== folder) return 1;
    const old = inodes.child(parent, name);
    if (old && inode?.type === 'directory' && old.id === this.#copies.get(inode.id)) {
      inodes.update({ ...inode, id: old.id, parent });
      return 1;
    }
    if (old) garbage.discard(old);
    if (!inode) return 1;
    const copy = this.#insert(inode, parent);
    return 1 + records.share(inode.id, copy.id);
  }

  #insert({ id, ...fields }: Inode, parent: number): Inode {
    const copy = this.#metadata.inodes.insert({ ...fields, parent, origin: id });
    if (copy.type === 'directory') {
      this.#copies.set(id, copy.id);
      this.#unread.set(id, '');
    }
    return copy;
  }
}
