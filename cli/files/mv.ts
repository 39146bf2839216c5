import { posix } from 'node:path';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { expand, forEach } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'mv <path...>',
    'move or rename files and folders',
    'dfs mv /a.txt /b.txt /old',
  )
    .usage('[options] <source...> <target>')
    .action(async (paths: string[], _options, command: Command) => {
      if (paths.length < 2) command.error('error: mv needs a source and a target');
      await move(await clientOf(command), paths.slice(0, -1), paths[paths.length - 1]);
    });
}

async function move(client: Client, patterns: string[], given: string): Promise<void> {
  const sources: FileStatus[] = [];
  await forEach('mv', patterns, async (pattern) => {
    for (const match of await expand(client, pattern)) sources.push(match);
  });
  const target = await client.resolve(given);
  const existing = await client.find(target);
  const isFolder = existing?.type === 'directory';
  await forEach('mv', sources, ({ path: from, type }) => {
    if (!isFolder && (sources.length > 1 || (given.endsWith('/') && type === 'file'))) {
      throw pathError(
        existing ? 'ENOTDIR' : 'ENOENT',
        target,
        'The target must be a folder that exists',
      );
    }
    return client.namenode('rename', {
      from,
      to: isFolder ? posix.join(target, posix.basename(from)) : target,
    });
  });
}
