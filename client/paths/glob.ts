import { posix } from 'node:path';
import { codeOf } from '../../protocol/errors.ts';
import { childPath, pathError } from '../../protocol/paths.ts';
import type { Tree, TreeEntry } from './tree.ts';

export const GLOB_SYNTAX = /[*?[{\\]/;
/** An escaped character, a set in brackets, a run of stars, or any other character. */
const GLOB_TOKEN = /\\(.)|\[([!^]?)((?:\\.|[^\]\\])+)\]|\*+|./gsu;

/**
 * What an absolute path or pattern names, in order. Patterns are Hadoop's: `*`, `?`, `[a-z]`,
 * `[^a]` or `[!a]`, `{a,b}` and backslash escapes, each within one name. A path that exists as
 * written is not a pattern, so `report[1].txt` needs no escaping. Throws if nothing matches.
 */
export async function glob<Entry extends TreeEntry>(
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

  let matches = [await find('/')].filter((entry) => entry !== undefined);
  for (const name of pattern.split('/').filter((part) => part !== '')) {
    const folders = matches.filter((entry) => entry.type === 'directory');
    const fits = nameMatcher(name);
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

/** Tests single names against a pattern. A bracket or a brace that is never closed is itself. */
export function nameMatcher(pattern: string): (name: string) => boolean {
  const parts: string[] = [];
  /** For each open brace, where it and its commas are in `parts`. */
  const braces: number[][] = [];
  for (const [token, escaped, negation, set] of pattern.matchAll(GLOB_TOKEN)) {
    if (set) parts.push(`[${negation && '^'}${rangesOf(set)}]`);
    else if (token.startsWith('*')) parts.push('.*');
    else if (token === '?') parts.push('.');
    else if (token === '}' && braces.length > 0) {
      const [start, ...commas] = braces.pop() as number[];
      parts[start] = '(?:';
      for (const comma of commas) parts[comma] = '|';
      parts.push(')');
    } else {
      if (token === '{') braces.push([parts.length]);
      if (token === ',') braces.at(-1)?.push(parts.length);
      parts.push(literal(escaped ?? token));
    }
  }
  const expression = new RegExp(`^${parts.join('')}$`, 'su');
  return (name) => expression.test(name);
}

/** The inside of a set, as a regular expression has it. A range that runs backwards is empty. */
function rangesOf(set: string): string {
  return set.replace(/\\?(.)(?:-\\?(.))?/gsu, (_, first: string, last: string = first) =>
    codePointOf(first) <= codePointOf(last) ? `${literal(first)}-${literal(last)}` : '',
  );
}

function literal(character: string): string {
  return `\\u{${codePointOf(character).toString(16)}}`;
}

function codePointOf(character: string): number {
  return character.codePointAt(0) as number;
}
