import { Command } from 'commander';
import { VERSION } from '../base/package.ts';
import { addClusterOptions } from './arguments.ts';
import { withoutDash } from './hadoop-spelling.ts';

type CommandFile = [names: string[], load: () => Promise<{ addCommands(program: Command): void }>];

/** Where each command is, under its heading in the help. */
const COMMANDS: Record<string, CommandFile[]> = {
  'Files:': [
    [['put', 'copyFromLocal', 'moveFromLocal'], () => import('./files/put.ts')],
    [['get', 'copyToLocal', 'getmerge'], () => import('./files/get.ts')],
    [['cp'], () => import('./files/cp.ts')],
    [['ls'], () => import('./files/ls.ts')],
    [['mkdir'], () => import('./files/mkdir.ts')],
    [['rm', 'rmdir'], () => import('./files/rm.ts')],
    [['trash', 'expunge'], () => import('./files/trash.ts')],
    [['mv'], () => import('./files/mv.ts')],
    [['cat', 'head', 'tail', 'text', 'checksum'], () => import('./files/cat.ts')],
    [['du', 'df', 'count'], () => import('./files/du.ts')],
    [['stat'], () => import('./files/stat.ts')],
    [['test'], () => import('./files/test.ts')],
    [['find'], () => import('./files/find.ts')],
    [['appendToFile', 'concat'], () => import('./files/append.ts')],
    [['truncate'], () => import('./files/truncate.ts')],
    [['touchz', 'touch'], () => import('./files/touch.ts')],
    [['chmod', 'chown', 'chgrp'], () => import('./files/chmod.ts')],
    [['setrep'], () => import('./files/setrep.ts')],
    [['fsck'], () => import('./files/fsck.ts')],
  ],
  'Snapshots:': [
    [
      ['createSnapshot', 'renameSnapshot', 'deleteSnapshot', 'snapshotDiff', 'lsSnapshottableDir'],
      () => import('./files/snapshots.ts'),
    ],
  ],
  'Jobs:': [
    [['run'], () => import('./jobs/run.ts')],
    [['sql'], () => import('./jobs/sql.ts')],
    [['shell'], () => import('./jobs/shell.ts')],
    [['streaming'], () => import('./jobs/streaming.ts')],
    [['job'], () => import('./jobs/job.ts')],
  ],
  'Clusters:': [
    [['cluster'], () => import('./clusters/cluster.ts')],
    [['ui'], () => import('./clusters/ui.ts')],
    [['namenode', 'datanode'], () => import('./clusters/servers.ts')],
    [['chaos'], () => import('./clusters/chaos.ts')],
    [['demo'], () => import('./demo/command.ts')],
  ],
  'Administration:': [
    [['report', 'dfsadmin'], () => import('./admin/report.ts')],
    [['safemode', 'dfsadmin'], () => import('./admin/safemode.ts')],
    [['dfsadmin'], () => import('./admin/dfsadmin.ts')],
    [['decommission'], () => import('./admin/decommission.ts')],
    [['balance'], () => import('./admin/balance.ts')],
    [['backup'], () => import('./admin/backup.ts')],
    [['restore'], () => import('./admin/restore.ts')],
    [['token'], () => import('./admin/token.ts')],
  ],
};

/** `dfs` with just the command that `args` name, so that it starts soon. If they name none, with all. */
export async function programFor(args: string[] = []): Promise<Command> {
  const program = new Command('dfs')
    .description('Hyrax: a replicated filesystem with a MapReduce engine.')
    .version(VERSION)
    .helpOption('--help', 'show this help')
    .showHelpAfterError('Add --help to see how it is used.')
    .enablePositionalOptions()
    .exitOverride();
  addClusterOptions(program);

  const known = Object.values(COMMANDS).flatMap((files) => files.flatMap(([names]) => names));
  const named = args.map(withoutDash).find((arg) => known.includes(arg));
  for (const [heading, files] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    const needed = files.filter(([names]) => named === undefined || names.includes(named));
    for (const file of await Promise.all(needed.map(([, load]) => load())))
      file.addCommands(program);
  }
  return program;
}
