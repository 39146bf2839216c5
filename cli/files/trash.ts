// trash and expunge.
import { posix } from 'node:path';
import type { Command } from 'commander';
import { counted, formatSize } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { GLOB_SYNTAX, nameMatcher } from '../../client/paths/glob.ts';
import { codeOf } from '../../protocol/errors.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import { childPath, pathError } from '../../protocol/paths.ts';
import type { TrashEntry } from '../../protocol/storage.ts';
import { clientCommand, clientOf, wholeNumber } from '../arguments.ts';
import { formatTime, goOnWithoutReader, note, print, printJson, table } from '../output.ts';
import { forEach } from './paths.ts';

export function addCommands(program: Command): void {
  const group = program
    .command('trash')
    .description('see and restore what you have removed or overwritten');

  clientCommand(group, 'list [path]', 'list it, oldest first', 'dfs trash list /logs')
    .option('--json', 'print JSON')
    .action(async (path: string | undefined, { json }, command: Command) =>
      list(await clientOf(command), path ?? '/', json),
    );

  clientCommand(
    group,
    'restore <path> [target]',
    'bring back the newest thing that was at a path, or at each that fits a pattern',
    'dfs trash restore /logs/march.tsv',
  )
    .option('--id <id>', 'take this entry of dfs trash list, not the newest', wholeNumber(1))
    .action(async (path: string, target: string | undefined, { id }, command: Command) =>
      restore(await clientOf(command), path, target, id),
    );

  clientCommand(group, 'empty', 'delete it for good', 'dfs trash empty')
    .option('--all', "as the administrator, delete every user's")
    .action(async ({ all }, command: Command) => empty(await clientOf(command), all));

  clientCommand(program, 'expunge', "Hadoop's name for trash empty", 'dfs expunge')
    .option('--immediate', 'the same')
    .action(async (_options, command: Command) => empty(await clientOf(command), false));
}

async function entriesBelow(client: Client, path: string): Promise<TrashEntry[]> {
  const entries: TrashEntry[] = [];
  for (;;) {
    const page = await client.namenode('listTrash', { path, before: entries.at(-1)?.id });
    entries.push(...page);
    if (page.length < MAX_BATCH) return entries.reverse();
  }
}

async function list(client: Client, path: string, json: boolean): Promise<void> {
  const entries = await entriesBelow(client, await client.resolve(path));
  if (json) {
    return printJson(
      entries.map(({ id, path, removedMs, size }) => {
        return { id, path, removedAt: new Date(removedMs).toISOString(), size };
      }),
    );
  }
  if (entries.length === 0) {
    const { keepMs } = await client.namenode('trashTotals', {});
    if (keepMs === 0) return note('The trash is off. The master turns it on with --keep-removed');
    return note(`Your trash holds nothing${path === '/' ? '' : ` from ${path}`}.`);
  }
  const rows = entries.map(({ id, removedMs, user, size, path, type }) => [
    String(id),
    formatTime(removedMs),
    user,
    formatSize(size),
    type === 'directory' ? `${path}/` : path,
  ]);
  print(table([['ID', 'REMOVED', 'BY', 'SIZE', 'PATH'], ...rows], [0, 3]));
}

/** As elsewhere, a path that is there as it is written is not a pattern. */
async function restore(
  client: Client,
  given: string,
  givenTarget: string | undefined,
  id: number | undefined,
): Promise<void> {
  goOnWithoutReader();
  const target = givenTarget && (await client.resolve(givenTarget));
  const isFolder = target && (await client.find(target))?.type === 'directory';
  const restoreOne = async (path: string): Promise<void> => {
    const to = target && isFolder ? childPath(target, posix.basename(path)) : target;
    await client.namenode('restore', { path, target: to, id });
    print(`Restored ${path}${to ? ` as ${to}` : ''}`);
  };
  const pattern = await client.resolve(given);
  try {
    await restoreOne(pattern);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || !GLOB_SYNTAX.test(pattern)) throw error;
    const matchers = pattern.split('/').map(nameMatcher);
    const fits = (names: string[]): boolean =>
      names.length === matchers.length && names.every((name, index) => matchers[index](name));
    const paths = new Set((await entriesBelow(client, '/')).map(({ path }) => path));
    const matches = [...paths].filter((path) => fits(path.split('/')));
    if (matches.length === 0) {
      const remedy =
        'No entry of your trash fits it. To search inside a removed folder, restore that under another name';
      throw pathError('ENOENT', pattern, remedy);
    }
    await forEach('trash', matches, restoreOne);
  }
}

async function empty(client: Client, everybody: boolean): Promise<void> {
  await client.namenode('emptyTrash', { everybody });
  if (everybody || !(await client.session()).admin) return;
  const { entries } = await client.namenode('trashTotals', {});
  if (entries === 0) return;
  note(
    `The trash still holds ${counted(entries, 'item')} of other users; see dfs trash empty --all`,
  );
}
