import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { codeOf } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { goOnWithoutReader, print } from '../output.ts';
import { expand, forEach, forEachMatch, showing } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(program, 'rm <path...>', 'remove files or folders', 'dfs rm -r /out')
    .option('-r', 'remove folders with all that is in them')
    .option('-R', 'the same as -r')
    .option('-f', 'say nothing about a path that is missing')
    .option('--skipTrash', 'delete for good, without a stay in the trash')
    .action(async (paths: string[], { r, R, f, skipTrash }, command: Command) => {
      goOnWithoutReader();
      const client = await clientOf(command);
      await forEach('rm', paths, async (pattern) => {
        const matches = await expand(client, pattern).catch((error: unknown) => {
          if (f && codeOf(error) === 'ENOENT') return [];
          throw error;
        });
        const show = await showing(client, pattern);
        await forEach('rm', matches, async (match) => {
          await remove(client, match, { recursive: Boolean(r || R), skipTrash });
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
}

async function remove(
  client: Client,
  { path, type }: FileStatus,
  how: { recursive: boolean; skipTrash?: boolean },
): Promise<void> {
  if (type === 'directory' && !how.recursive)
    throw pathError('EISDIR', path, 'Add -r to remove it');
  await client.namenode('remove', { path, ...how });
}
