import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import type { Client } from '../../client/client.ts';
import { glob } from '../../client/paths/glob.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { reportError } from '../output.ts';

/** What a path or pattern names on the cluster. */
export async function expand(client: Client, pattern: string): Promise<FileStatus[]> {
  try {
    return await glob(client, await client.resolve(pattern));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || !existsSync(pattern)) throw error;
    const hint =
      'It exists on your own disk, but this is a path on the cluster; dfs put copies it there';
    throw new HyraxError('ENOENT', `${messageOf(error)}. ${hint}`);
  }
}

/** As `hdfs dfs` does, reports an item that fails and goes on with the rest. */
export async function forEach<Item>(
  commandName: string,
  items: Item[],
  act: (item: Item) => Promise<unknown>,
): Promise<void> {
  for (const item of items) {
    try {
      await act(item);
    } catch (error) {
      // The rest would only fail in the same way.
      if (codeOf(error) === 'EUNREACHABLE' || codeOf(error) === 'EAUTH') throw error;
      reportError(commandName, error);
    }
  }
}

/** A path as it is printed: relative, if that is how it was asked for. */
export type Show = (path: string) => string;

export async function showing(client: Client, pattern: string): Promise<Show> {
  if (/^(\/|hdfs:\/\/)/i.test(pattern)) return (path) => path;
  const { home } = await client.session();
  return (path) => posix.relative(home, path) || '.';
}

export function forEachMatch(
  client: Client,
  commandName: string,
  patterns: string[],
  act: (match: FileStatus, show: Show) => Promise<unknown>,
): Promise<void> {
  return forEach(commandName, patterns, async (pattern) => {
    const [matches, show] = [await expand(client, pattern), await showing(client, pattern)];
    await forEach(commandName, matches, (match) => act(match, show));
  });
}

/** No path at all means the home folder. */
export function orHome(patterns: string[]): string[] {
  return patterns.length > 0 ? patterns : ['.'];
}
