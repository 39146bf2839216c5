// Hadoop's commands for snapshots, with its output.
import type { Command } from 'commander';
import { formatMode } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { MAX_SNAPSHOTS } from '../../protocol/limits.ts';
import type { Difference } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { formatTime, print, printJson, table } from '../output.ts';
import { forEach } from './paths.ts';

const SIGNS = { CREATE: '+', DELETE: '-', MODIFY: 'M', RENAME: 'R' };

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'createSnapshot <dir> [name]',
    'keep a folder as it is now, at DIR/.snapshot/NAME',
    'dfs createSnapshot /logs before-cleanup',
  ).action((dir: string, name: string | undefined, _options, command: Command) =>
    inFolder(command, dir, async (client, path) => {
      print(`Created snapshot ${await client.namenode('createSnapshot', { path, name })}`);
    }),
  );

  clientCommand(
    program,
    'renameSnapshot <dir> <old> <new>',
    'give a snapshot another name',
    'dfs renameSnapshot /logs monday march',
  ).action((dir: string, from: string, to: string, _options, command: Command) =>
    inFolder(command, dir, async (client, path) => {
      await client.namenode('renameSnapshot', { path, from, to });
      print(`Renamed snapshot ${from} to ${to} under ${path}`);
    }),
  );

  clientCommand(
    program,
    'deleteSnapshot <dir> <name>',
    'delete a snapshot for good',
    'dfs deleteSnapshot /logs march',
  ).action((dir: string, name: string, _options, command: Command) =>
    inFolder(command, dir, async (client, path) => {
      await client.namenode('deleteSnapshot', { path, name });
      print(`Deleted snapshot ${name} under ${path}`);
    }),
  );

  clientCommand(
    program,
    'snapshotDiff <dir> <from> <to>',
    "show what differs between two snapshots; '.' is the folder as it is now",
    'dfs snapshotDiff /logs march .',
  )
    .option('--json', 'print JSON')
    .action((dir: string, first: string, second: string, { json }, command: Command) =>
      inFolder(command, dir, async (client, path) => {
        const [from, to] = [first, second].map(snapshotName);
        const differences = await client.namenode('snapshotDiff', { path, from, to });
        if (json) return printJson(differences);
        const [a, b] = [from, to].map((name) => (name ? `snapshot ${name}` : 'current directory'));
        print(`Difference between ${a} and ${b} under directory ${path}:`);
        print(differences.map((difference) => `${describe(difference)}\n`).join(''));
      }),
    );

  clientCommand(
    program,
    'lsSnapshottableDir',
    'list your folders that allow snapshots',
    'dfs lsSnapshottableDir',
  )
    .option('--json', 'print JSON')
    .action(async ({ json }, command: Command) => {
      const folders = await (await clientOf(command)).namenode('snapshottable', {});
      if (json) return printJson(folders);
      const rows = folders.map(({ mode, owner, group, modifiedMs, snapshots, path }) => {
        const status = [`d${formatMode(mode)}`, '0', owner, group, '0', formatTime(modifiedMs)];
        return [...status, String(snapshots), String(MAX_SNAPSHOTS), path];
      });
      print(table(rows, [6], ' '));
    });
}

/** A failure is reported under the command's name, as Hadoop does. */
async function inFolder(
  command: Command,
  dir: string,
  act: (client: Client, path: string) => Promise<void>,
): Promise<void> {
  const client = await clientOf(command);
  await forEach(command.name(), [await client.resolve(dir)], (path) => act(client, path));
}

/** Hadoop also takes `.snapshot/NAME`. */
function snapshotName(given: string): string {
  return given === '.' ? '' : given.replace(/^\/?\.snapshot\//, '');
}

function describe(difference: Difference): string {
  const shown = (path: string): string => (path === '' ? '.' : `./${path}`);
  const target = difference.type === 'RENAME' ? ` -> ${shown(difference.target)}` : '';
  return `${SIGNS[difference.type]}\t${shown(difference.path)}${target}`;
}
