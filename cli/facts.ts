// The commands with which scripts ask about files.
import { posix } from 'node:path';
import type { Client } from '../client/client.ts';
import { nameMatcher } from '../client/glob.ts';
import { codeOf } from '../protocol/errors.ts';
import { accessTimeOf, type FileStatus } from '../protocol/storage.ts';
import { formatMode } from './modes.ts';
import { EXIT, print } from './output.ts';
import { expand, forEach, forEachMatch, orHome, type Show } from './paths.ts';

export function stat(client: Client, format: string, patterns: string[]): Promise<void> {
  const utc = (ms: number): string => new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
  return forEachMatch(client, 'stat', patterns, async (entry) => {
    const fields: Record<string, string | number> = {
      n: posix.basename(entry.path),
      F: entry.type === 'file' ? 'regular file' : 'directory',
      b: entry.size,
      o: entry.chunkSize,
      r: entry.replication,
      u: entry.owner,
      g: entry.group,
      a: entry.mode.toString(8),
      A: formatMode(entry.mode),
      y: utc(entry.modifiedMs),
      Y: entry.modifiedMs,
      x: utc(accessTimeOf(entry)),
      X: accessTimeOf(entry),
    };
    print(format.replace(/%(.?)/gs, (_, letter: string) => String(fields[letter] ?? letter)));
  });
}

function may(right: 'read' | 'write'): (entry: FileStatus, client: Client) => Promise<boolean> {
  return async ({ path }, client) => {
    try {
      await client.namenode('access', { path, rights: [right] });
      return true;
    } catch (error) {
      if (codeOf(error) !== 'EACCES') throw error;
      return false;
    }
  };
}

const TESTS = {
  e: () => true,
  d: ({ type }: FileStatus) => type === 'directory',
  f: ({ type }: FileStatus) => type === 'file',
  s: ({ size }: FileStatus) => size > 0,
  z: ({ size }: FileStatus) => size === 0,
  r: may('read'),
  w: may('write'),
};

/** Of a pattern, it must hold for every match. */
export function test(client: Client, pattern: string, flag: keyof typeof TESTS): Promise<void> {
  return forEach('test', [pattern], async () => {
    const matches = await expand(client, pattern).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      process.exitCode = EXIT.failure;
      return [];
    });
    for (const match of matches) {
      if (!(await TESTS[flag](match, client))) process.exitCode = EXIT.failure;
    }
  });
}

export async function find(
  client: Client,
  patterns: string[],
  { name = [], iname = [], print0 }: { name?: string[]; iname?: string[]; print0?: boolean },
): Promise<void> {
  const exact = await Promise.all(name.map(nameMatcher));
  const loose = await Promise.all(iname.map((pattern) => nameMatcher(pattern.toLowerCase())));
  const visit = async ({ path, type }: FileStatus, show: Show): Promise<void> => {
    const own = posix.basename(path);
    if (exact.every((fits) => fits(own)) && loose.every((fits) => fits(own.toLowerCase()))) {
      process.stdout.write(show(path) + (print0 ? '\0' : '\n'));
    }
    if (type === 'file') return;
    await forEach('find', [path], async () => {
      for await (const entry of client.list(path)) await visit(entry, show);
    });
  };
  await forEachMatch(client, 'find', orHome(patterns), visit);
}
