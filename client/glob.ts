import { posix } from 'node:path';
import { codeOf } from '../protocol/errors.ts';
import { childPath, pathError } from '../protocol/paths.ts';
import type { FileStatus } from '../protocol/storage.ts';

/** As much of a filesystem as a glob needs, so that the cluster and a local disk match alike. */
export interface Tree<Entry extends Pick<FileStatus, 'path' | 'type'>> {
  find(path: string): Promise<Entry | undefined>;
  list(path: string): AsyncIterable<Entry>;
}

const GLOB_SYNTAX = /[*?[{\\]/;

/**
 * What an absolute path or pattern names, in order. Patterns are Hadoop's: `*`, `?`, `[a-z]`,
 * `[^a]`, `{a,b}` and backslash escapes, each within one name. A path that exists as written is
 * not a pattern, so `report[1].txt` needs no escaping. Throws if nothing matches.
 */
export async function glob<Entry extends Pick<FileStatus, 'path' | 'type'>>(
  tree: Tree<Entry>,
  pattern: string,
): Promise<Entry[]> {
  const find = (path: string): Promise<Entry | undefined> =>
    tree.find(path).catch((error: unknown) => {
      if (codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    });
  const exact = await find(pattern);
  if (exact) return [exact];
  if (!GLOB_SYNTAX.test(pattern)) throw pathError('ENOENT', pattern);

  const { default: picomatch } = await import('picomatch');
  let matches = [await find('/')].filter((entry) => entry !== undefined);
  for (const name of pattern.split('/').filter((part) => part !== '')) {
    const folders = matches.filter((entry) => entry.type === 'directory');
    // Brackets and bars mean nothing in a Hadoop pattern.
    const literal = name.replace(/(?<!\\)[()|]/g, '\\$&');
    const fits = picomatch(literal, { dot: true, noextglob: true, nonegate: true, windows: false });
    matches = [];
    for (const folder of folders) {
      if (GLOB_SYNTAX.test(name)) {
        for await (const entry of tree.list(folder.path)) {
          if (fits(posix.basename(entry.path))) matches.push(entry);
        }
      } else {
        const entry = await find(childPath(folder.path, name));
        if (entry) matches.push(entry);
      }
    }
  }
  if (matches.length === 0) throw pathError('ENOENT', pattern, 'Nothing matches this pattern');
  return matches;
}
