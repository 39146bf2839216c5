#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { codeOf } from '../protocol/errors.ts';
import { VERSION } from '../protocol/package.ts';
import { addClusterOptions } from './arguments.ts';
import { addAttributeCommands } from './attributes.ts';
import { addBackupCommands } from './backup.ts';
import { addChaosCommands } from './chaos.ts';
import { addClusterCommands } from './cluster.ts';
import { addEditCommands } from './edits.ts';
import { addFileCommands } from './files.ts';
import { addFsckCommand } from './fsck.ts';
import { fromHadoopSpelling } from './hadoop-spelling.ts';
import { addInspectionCommands } from './inspection.ts';
import { addJobCommands } from './job.ts';
import { addListCommand } from './ls.ts';
import { addMaintenanceCommands } from './maintenance.ts';
import { EXIT, reportError } from './output.ts';
import { addReportCommand } from './report.ts';
import { addServerCommands } from './servers.ts';
import { addTokenCommands } from './token.ts';
import { addTransferCommands } from './transfers.ts';

const program = new Command('dfs')
  .description('Hyrax: a replicated filesystem with a MapReduce engine.')
  .version(VERSION)
  .helpOption('--help', 'show this help')
  .showHelpAfterError('Add --help to see how it is used.')
  .enablePositionalOptions()
  .exitOverride();
addClusterOptions(program);

program.commandsGroup('Files:');
addTransferCommands(program);
addListCommand(program);
addFileCommands(program);
addInspectionCommands(program);
addEditCommands(program);
addAttributeCommands(program);
addFsckCommand(program);
program.commandsGroup('Jobs:');
addJobCommands(program);
program.commandsGroup('Clusters:');
addClusterCommands(program);
addServerCommands(program);
addChaosCommands(program);
program.commandsGroup('Administration:');
addReportCommand(program);
addMaintenanceCommands(program);
addBackupCommands(program);
addTokenCommands(program);

// Other users can see a process's arguments, for as long as it leaves them in place.
if (process.argv.some((arg) => /^--?token(=|$)/.test(arg))) process.title = 'dfs';

// A reader such as `head` may leave early, and that is no fault.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') reportError('dfs', error);
  process.exit();
});

try {
  await program.parseAsync(fromHadoopSpelling(program, process.argv.slice(2)), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  else reportError('dfs', error);
}
