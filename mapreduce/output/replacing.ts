// What a job's output may replace.
import { basename, dirname, join } from 'node:path';
import type { LocalEntry } from '../../client/paths/local-tree.ts';
import type { Tree } from '../../client/paths/tree.ts';
import { pathError } from '../../protocol/paths.ts';
import { SUCCESS_MARK } from '../plan/parts.ts';

type AnyTree = Tree<Pick<LocalEntry, 'path' | 'type'>>;

const USE_OVERWRITE =
  'Choose another output, or replace it with --overwrite or { overwrite: true }';

/** A hidden name beside the output, which no job takes for input. */
export function draftName(path: string, id: string): string {
  return `.${basename(path).slice(0, 40).toWellFormed()}.${id}`;
}

/** For a filesystem that is not ours. `prefix` is what users write before a path of this tree. */
export async function checkReplaceable(
  tree: Tree<LocalEntry>,
  path: string,
  prefix: string,
  overwrite: boolean,
): Promise<void> {
  const existing = await tree.find(path);
  // One slip in a path must not cost someone their home folder.
  if (existing && (await holdsOtherFiles(tree, path))) {
    throw pathError(
      'EEXIST',
      prefix + path,
      `Only a job's output is overwritten, and this folder has no ${SUCCESS_MARK}. Remove it yourself, or choose another output`,
    );
  }
  if (existing && (!overwrite || path === '/'))
    throw pathError('EEXIST', prefix + path, USE_OVERWRITE);
  const ancestor = await nearestAncestor(tree, path);
  if (ancestor.type === 'file') throw pathError('ENOTDIR', prefix + ancestor.path);
}

/** The way out when an output is taken on our own cluster, where overwriting replaces any folder. */
export async function remedyForTaken(tree: AnyTree, path: string): Promise<string> {
  // A folder that cannot be looked into may hold anything.
  return (await holdsOtherFiles(tree, path).catch(() => true))
    ? `Choose another output. This folder has no ${SUCCESS_MARK}, so it is no job's output, and overwriting it would delete all that it holds`
    : USE_OVERWRITE;
}

/** Whether it is a folder that is neither empty nor a job's output. */
async function holdsOtherFiles(tree: AnyTree, path: string): Promise<boolean> {
  if ((await tree.find(path))?.type !== 'directory' || (await tree.find(join(path, SUCCESS_MARK))))
    return false;
  for await (const _ of tree.list(path)) return true;
  return false;
}

export async function nearestAncestor(tree: Tree<LocalEntry>, path: string): Promise<LocalEntry> {
  const parent = dirname(path);
  if (parent === path) throw pathError('ENOENT', path);
  return (await tree.find(parent)) ?? nearestAncestor(tree, parent);
}
