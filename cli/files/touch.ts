import { type Command, InvalidArgumentError } from 'commander';
import type { Client } from '../../client/client.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { expand, forEach } from './paths.ts';

interface TouchOptions {
  a?: boolean;
  m?: boolean;
  c?: boolean;
  t?: number;
}

export function addCommands(program: Command): void {
  clientCommand(program, 'touchz <path...>', 'make empty files', 'dfs touchz /out/_READY').action(
    async (paths: string[], _options, command: Command) => touchz(await clientOf(command), paths),
  );

  clientCommand(
    program,
    'touch <path...>',
    'set the times of files, and make those that are missing',
    'dfs touch -m -t 20260302:140500 /logs/all.log',
  )
    .option('-a', 'set only the access time')
    .option('-m', 'set only the modification time')
    .option('-c', 'make no file')
    .option('-t <time>', 'yyyyMMdd:HHmmss in local time (default: now)', parseTimestamp)
    .action(async (paths: string[], options: TouchOptions, command: Command) =>
      touch(await clientOf(command), paths, options),
    );
}

function parseTimestamp(text: string): number {
  const local = text.replace(/^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5:$6');
  const date = new Date(local === text ? Number.NaN : local);
  // A day that the month lacks would be carried into the next.
  if (date.getTime() >= 0 && date.getDate() === Number(text.slice(6, 8))) return date.getTime();
  throw new InvalidArgumentError('Write a time since 1970 as yyyyMMdd:HHmmss.');
}

function touch(client: Client, patterns: string[], { a, m, c, t }: TouchOptions): Promise<void> {
  const ms = t ?? Date.now();
  const times = { modifiedMs: a && !m ? undefined : ms, accessedMs: m && !a ? undefined : ms };
  return forEachTarget(client, 'touch', patterns, async (path, existing) => {
    if (!existing && c) return;
    if (!existing) await makeEmpty(client, path);
    await client.namenode('setAttributes', { changes: [{ path, ...times }] });
  });
}

function touchz(client: Client, patterns: string[]): Promise<void> {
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
