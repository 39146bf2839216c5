import type { FileStatus } from '../../protocol/storage.ts';

export type TreeEntry = Pick<FileStatus, 'path' | 'type'>;

/** The part of a filesystem that a walk or a glob needs. The cluster and a local disk both have it. */
export interface Tree<Entry extends TreeEntry> {
  find(path: string): Promise<Entry | undefined>;
  list(path: string): AsyncIterable<Entry>;
}

/** All that is below a folder, each folder just before its contents. */
export async function* walk<Entry extends TreeEntry>(
  tree: Pick<Tree<Entry>, 'list'>,
  path: string,
): AsyncGenerator<Entry> {
  for await (const entry of tree.list(path)) {
    yield entry;
    if (entry.type === 'directory') yield* walk(tree, entry.path);
  }
}

/** An entry, and then all that is below it. */
export async function* subtree<Entry extends TreeEntry>(
  tree: Pick<Tree<Entry>, 'list'>,
  top: Entry,
): AsyncGenerator<Entry> {
  yield top;
  if (top.type === 'directory') yield* walk(tree, top.path);
}
