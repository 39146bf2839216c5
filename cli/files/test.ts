import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { EXIT } from '../output.ts';
import { expand, forEach } from './paths.ts';

const TESTS = {
  e: () => true,
  d: ({ type }: FileStatus) => type === 'directory',
  f: ({ type }: FileStatus) => type === 'file',
  s: ({ size }: FileStatus) => size > 0,
  z: ({ size }: FileStatus) => size === 0,
  r: may('read'),
  w: may('write'),
};

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'test <path>',
    'exit with 0 if something is true of a path, or else 1',
    'dfs test -e /out/_SUCCESS && echo done',
  )
    .option('-e', 'it exists')
    .option('-d', 'it is a folder')
    .option('-f', 'it is a file')
    .option('-s', 'its size is above 0')
    .option('-z', 'its size is 0')
    .option('-r', 'you may read it')
    .option('-w', 'you may write it')
    .action(async (path: string, options, command: Command) => {
      const asked = (['e', 'd', 'f', 's', 'z', 'r', 'w'] as const).filter((flag) => options[flag]);
      if (asked.length !== 1) command.error('error: test needs one of -e -d -f -s -z -r -w');
      await test(await clientOf(command), path, asked[0]);
    });
}

/** Of a pattern, it must hold for every match. */
function test(client: Client, pattern: string, flag: keyof typeof TESTS): Promise<void> {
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
