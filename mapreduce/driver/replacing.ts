// What a job's output may replace on a filesystem that is not ours.
import { basename, dirname, join } from 'node:path';
import type { Tree } from '../../client/glob.ts';
import type { LocalEntry } from '../../client/local-tree.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import { SUCCESS_MARK } from '../plan/parts.ts';

export const TAKEN = 'Choose another output, or replace it with --overwrite or { overwrite: true }';

/** A hidden name beside the output, which no job takes for input. */
export function draftName(path: string, id: string): string {
  return `.${basename(path).slice(0, 40).toWellFormed()}.${id}`;
}

/** `prefix` is what users write before a path of this tree. */
export async function checkReplaceable(
  tree: Tree<LocalEntry>,
  path: string,
  prefix: string,
  overwrite: boolean,
): Promise<void> {
  const existing = await tree.find(path);
  if (existing && (!overwrite || path === '/')) throw pathError('EEXIST', prefix + path, TAKEN);
  // One slip in a path must not cost someone their home folder.
  if (existing?.type === 'directory' && !(await tree.find(join(path, SUCCESS_MARK)))) {
    for await (const _ of tree.list(path)) {
      throw new HyraxError(
        'EEXIST',
        `\`${prefix}${path}': only a job's output is overwritten, and this folder has no ${SUCCESS_MARK}. Remove it yourself, or choose another output`,
      );
    }
  }
  const ancestor = await nearestAncestor(tree, path);
  if (ancestor.type === 'file') throw pathError('ENOTDIR', prefix + ancestor.path);
}

export async function nearestAncestor(tree: Tree<LocalEntry>, path: string): Promise<LocalEntry> {
  const parent = dirname(path);
  if (parent === path) throw pathError('ENOENT', path);
  return (await tree.find(parent)) ?? nearestAncestor(tree, parent);
}
