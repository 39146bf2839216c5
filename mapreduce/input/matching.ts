// Which files a path or a pattern names, on any filesystem.
import { basename } from 'node:path';
import { glob } from '../../client/paths/glob.ts';
import type { LocalEntry } from '../../client/paths/local-tree.ts';
import type { Tree } from '../../client/paths/tree.ts';
import { codeOf } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';

export function exists(tree: Tree<LocalEntry>, pattern: string): Promise<boolean> {
  return glob(tree, pattern).then(
    () => true,
    () => false,
  );
}

export async function filesAt<Entry extends LocalEntry>(
  tree: Tree<Entry>,
  pattern: string,
): Promise<Entry[]> {
  // Hiding names from listings alone is what lets a name that is spelled out be read.
  const visible: Tree<Entry> = {
    find: (path) => tree.find(path),
    async *list(path) {
      for await (const entry of tree.list(path)) {
        if (!/^[_.]/.test(basename(entry.path))) yield entry;
      }
    },
  };
  const files: Entry[] = [];
  const collect = async (entries: Iterable<Entry> | AsyncIterable<Entry>): Promise<void> => {
    for await (const entry of entries) {
      if (entry.type === 'file') files.push(entry);
      else await collect(visible.list(entry.path));
    }
  };
  const matches = await glob(visible, pattern).catch(async (error: unknown) => {
    if (codeOf(error) !== 'ENOENT' || !(await exists(tree, pattern))) throw error;
    const remedy = 'In a pattern, names that start with _ or . are skipped: spell them out';
    throw pathError('ENOENT', pattern, remedy);
  });
  await collect(matches);
  return files;
}
