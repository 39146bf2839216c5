// How put, get and cp treat what an earlier run has left, and what `--update` means.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { HyraxError } from '../../protocol/errors.ts';
import type { LocalEntry as Entry } from '../paths/local-tree.ts';
import type { Tree } from '../paths/tree.ts';

/** What to do about a file that is there already. `update` replaces it unless it is up to date. */
export type Existing = 'refuse' | 'replace' | 'update';

export const EXISTS_REMEDY = 'Add -f to replace it, or --update to copy only what differs';

const DRAFT_ENDING = '._COPYING_';

/** For a file that is not whole yet. Jobs pass over names that start with a dot. */
export function draftName(): string {
  return `.${randomUUID()}${DRAFT_ENDING}`;
}

export function isUpToDate(source: Entry, target: Entry | undefined): boolean {
  if (source.type !== 'file' || target?.type !== 'file' || source.size !== target.size)
    return false;
  // A disk's times are finer than the cluster's. A pipe has none, and is never up to date.
  return Math.abs((source.modifiedMs ?? Number.NaN) - (target.modifiedMs ?? Number.NaN)) < 1;
}

/**
 * Whether a target is the copy that an earlier run made of a lone source folder, and not a folder
 * to copy into. Otherwise the second run of `put --update logs /copy` would make `/copy/logs`.
 */
export async function isEarlierCopy(
  from: Tree<Entry>,
  sources: Entry[],
  to: Tree<Entry>,
  target: Entry | undefined,
  given: string,
): Promise<boolean> {
  const [source] = sources;
  if (sources.length > 1 || source.type === 'file' || target?.type !== 'directory') return false;
  if (/(^|\/)\.{0,2}$/.test(given)) return false;
  const name = posix.basename(source.path);
  const [wanted, there] = [await namesIn(from, source.path), await namesIn(to, target.path)];
  if (there.has(name) && !wanted.has(name)) return false;
  const strangers = [...there].filter((each) => !wanted.has(each));
  if (strangers.length === 0 || posix.basename(target.path) === name) return true;
  if (strangers.length === there.size) return false;
  throw new HyraxError(
    'EINVAL',
    `\`${given}' has some of the names in \`${source.path}', but also \`${strangers[0]}', so it may or may not be its copy. Write the target as ${given}/ to copy the folder into it, and end the source with '/*' as well to update it`,
  );
}

async function namesIn(tree: Tree<Entry>, folder: string): Promise<Set<string>> {
  const names = new Set<string>();
  for await (const { path } of tree.list(folder)) {
    if (!path.endsWith(DRAFT_ENDING)) names.add(posix.basename(path));
  }
  return names;
}
