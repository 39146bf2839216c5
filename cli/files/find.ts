import { posix } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { Client } from '../../client/client.ts';
import { nameMatcher } from '../../client/paths/glob.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { forEach, forEachMatch, orHome, type Show } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'find [path...]',
    'list all below a folder, or what has a name',
    "dfs find /logs -name '*.gz'",
  )
    .option('--name <pattern>', 'only names that match', addPattern)
    .option('--iname <pattern>', 'the same, in any case', addPattern)
    .option('-a, --and', 'between two tests, which must all hold anyway')
    .option('--print', 'end each path with a line break (the default)')
    .option('--print0', 'end it with a zero byte, for xargs -0')
    .action(async (paths: string[], options, command: Command) =>
      find(await clientOf(command), paths, options),
    );
}

function addPattern(pattern: string, earlier: string[] = []): string[] {
  if (pattern === '') throw new InvalidArgumentError('Write a pattern such as *.txt.');
  return [...earlier, pattern];
}

async function find(
  client: Client,
  patterns: string[],
  { name = [], iname = [], print0 }: { name?: string[]; iname?: string[]; print0?: boolean },
): Promise<void> {
  const exact = name.map(nameMatcher);
  const loose = iname.map((pattern) => nameMatcher(pattern.toLowerCase()));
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
