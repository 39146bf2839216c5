import type { Client } from '../client/client.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { pathError } from '../protocol/paths.ts';
import type { FileStatus } from '../protocol/storage.ts';
import { expand, forEach } from './paths.ts';

export interface TouchOptions {
  a?: boolean;
  m?: boolean;
  c?: boolean;
  t?: number;
}

export function touch(
  client: Client,
  patterns: string[],
  { a, m, c, t }: TouchOptions,
): Promise<void> {
  const ms = t ?? Date.now();
  const times = { modifiedMs: a && !m ? undefined : ms, accessedMs: m && !a ? undefined : ms };
  return forEachTarget(client, 'touch', patterns, async (path, existing) => {
    if (!existing && c) return;
    if (!existing) await makeEmpty(client, path);
    await client.namenode('setAttributes', { changes: [{ path, ...times }] });
  });
}

export function touchz(client: Client, patterns: string[]): Promise<void> {
  return forEachTarget(client, 'touchz', patterns, async (path, existing) => {
    if (existing?.type === 'directory') throw pathError('EISDIR', path);
    if (existing?.size) throw new HyraxError('EEXIST', `\`${path}': Not a zero-length file`);
    await makeEmpty(client, path);
  });
}

/** A pattern that matches nothing is the name of a new file. */
function forEachTarget(
  client: Client,
  commandName: string,
  patterns: string[],
  act: (path: string, existing?: FileStatus) => Promise<void>,
): Promise<void> {
  return forEach(commandName, patterns, async (pattern) => {
    const matches = await expand(client, pattern).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    if (!matches) return act(await client.resolve(pattern));
    await forEach(commandName, matches, (match) => act(match.path, match));
  });
}

/** Appending nothing makes a file, and spares what another writer has put there meanwhile. */
async function makeEmpty(client: Client, path: string): Promise<void> {
  const files = [{ path, chunks: [], ...(await client.layout()) }];
  await client.namenode('commit', { lease: 'none', files, mode: 'append' });
}
