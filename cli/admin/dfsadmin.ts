// Quotas and the allowing of snapshots. hadoop-spelling.ts turns -report and -safemode into commands.
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { clientCommand, clientOf, parse, wholeNumber } from '../arguments.ts';
import { forEachMatch } from '../files/paths.ts';
import { EXIT, print } from '../output.ts';

interface Options {
  allowSnapshot?: boolean;
  disallowSnapshot?: boolean;
  setQuota?: number;
  clrQuota?: boolean;
  setSpaceQuota?: number;
  clrSpaceQuota?: boolean;
}

const USAGE =
  'error: dfsadmin takes one of -report, -safemode, -allowSnapshot, -disallowSnapshot, -setQuota, -clrQuota, -setSpaceQuota and -clrSpaceQuota. For -refreshNodes use dfs decommission, and for -saveNamespace dfs backup';

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'dfsadmin [dir...]',
    "set quotas or allow snapshots; also Hadoop's spelling of report and safemode",
    'dfs dfsadmin -setSpaceQuota 10G /user/ann',
  )
    .usage('-report [options] | -safemode <action> | <option> <dir...>')
    .option('--allowSnapshot', 'let its owner make snapshots of the folder')
    .option('--disallowSnapshot', 'end that, once it has none')
    .option('--setQuota <n>', 'limit the files and folders in it, itself included', wholeNumber(1))
    .option('--clrQuota', 'end that limit')
    .option('--setSpaceQuota <size>', 'limit its bytes, with replicas', parse.sizeOrZero)
    .option('--clrSpaceQuota', 'end that limit')
    .allowUnknownOption()
    .action(async (dirs: string[], options: Options, command: Command) => {
      const given = Object.keys(options).filter((name) => /Snapshot|Quota/.test(name));
      if (given.length !== 1 || dirs.some((dir) => dir.startsWith('-'))) command.error(USAGE);
      if (dirs.length === 0) command.error(`error: -${given[0]} needs a folder`);
      const client = await clientOf(command);
      await forEachMatch(client, given[0], dirs, ({ path }, show) =>
        administer(client, path, options, show(path)),
      );
      // Hadoop's dfsadmin ends every failure so.
      if (process.exitCode) process.exitCode = EXIT.usage;
    });
}

async function administer(
  client: Client,
  path: string,
  options: Options,
  shown: string,
): Promise<void> {
  const { allowSnapshot: allow = false, disallowSnapshot } = options;
  if (allow || disallowSnapshot) {
    await client.namenode('allowSnapshots', { path, allow });
    return print(`${allow ? 'Allowing' : 'Disallowing'} snapshot on ${shown} succeeded`);
  }
  const nameQuota = options.clrQuota ? null : options.setQuota;
  const spaceQuota = options.clrSpaceQuota ? null : options.setSpaceQuota;
  await client.namenode('setQuotas', { path, nameQuota, spaceQuota });
}
