import { posix } from 'node:path';
import type { Command } from 'commander';
import type { Client } from '../client/client.ts';
import { codeOf } from '../protocol/errors.ts';
import { pathError } from '../protocol/paths.ts';
import type { FileStatus } from '../protocol/storage.ts';
import { clientCommand, clientOf } from './arguments.ts';
import { print } from './output.ts';
import { expand, forEach, forEachMatch, showing } from './paths.ts';

export function addFileCommands(program: Command): void {
  clientCommand(program, 'mkdir <path...>', 'make folders', 'dfs mkdir -p /logs/2026')
    .option('-p', 'make missing parents, and accept a folder that exists')
    .action(async (paths: string[], { p: parents = false }, command: Command) => {
      const client = await clientOf(command);
      await forEach('mkdir', paths, async (given) =>
        mkdir(client, await client.resolve(given), parents),
      );
    });

  clientCommand(program, 'rm <path...>', 'remove files or folders', 'dfs rm -r /out')
    .option('-r', 'remove folders with all that is in them')
    .option('-R', 'the same as -r')
    .option('-f', 'say nothing about a path that is missing')
    .option('--skipTrash', 'remove for good, as it always does')
    .action(async (paths: string[], { r, R, f }, command: Command) => {
      const client = await clientOf(command);
      await forEach('rm', paths, async (pattern) => {
        const matches = await expand(client, pattern).catch((error: unknown) => {
          if (f && codeOf(error) === 'ENOENT') return [];
          throw error;
        });
        const show = await showing(client, pattern);
        await forEach('rm', matches, async (match) => {
          await remove(client, match, Boolean(r || R));
          print(`Deleted ${show(match.path)}`);
        });
      });
    });

  clientCommand(program, 'rmdir <path...>', 'remove empty folders', 'dfs rmdir /logs/2025')
    .option('--ignore-fail-on-non-empty', 'say nothing about a folder that is not empty')
    .action(async (paths: string[], { ignoreFailOnNonEmpty }, command: Command) => {
      const client = await clientOf(command);
      await forEachMatch(client, 'rmdir', paths, async ({ path, type }) => {
        if (type === 'file') throw pathError('ENOTDIR', path);
        await client.namenode('remove', { path }).catch((error: unknown) => {
          if (!ignoreFailOnNonEmpty || codeOf(error) !== 'ENOTEMPTY') throw error;
        });
      });
    });

  clientCommand(program, 'expunge', 'do nothing, since there is no trash', 'dfs expunge')
    .option('--immediate', 'the same')
    .action(() => {});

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

async function mkdir(client: Client, path: string, parents: boolean): Promise<void> {
  if (!parents && !(await client.find(posix.dirname(path)))) {
    throw pathError('ENOENT', posix.dirname(path), 'Add -p to make it too');
  }
  await client.namenode('mkdir', { path, parents }).catch((error: unknown) => {
    throw parents && codeOf(error) === 'EEXIST' ? pathError('ENOTDIR', path) : error;
  });
}

async function remove(
  client: Client,
  { path, type }: FileStatus,
  recursive: boolean,
): Promise<void> {
  if (type === 'directory' && !recursive) throw pathError('EISDIR', path, 'Add -r to remove it');
  await client.namenode('remove', { path, recursive });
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
