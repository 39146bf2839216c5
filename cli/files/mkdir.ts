import { posix } from 'node:path';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { codeOf } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { forEach } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(program, 'mkdir <path...>', 'make folders', 'dfs mkdir -p /logs/2026')
    .option('-p', 'make missing parents, and accept a folder that exists')
    .action(async (paths: string[], { p: parents = false }, command: Command) => {
      const client = await clientOf(command);
      await forEach('mkdir', paths, async (given) =>
        mkdir(client, await client.resolve(given), parents),
      );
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
