#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { codeOf } from '../protocol/errors.ts';
import { VERSION } from '../protocol/package.ts';
import { addClusterOptions } from './arguments.ts';
import { addClusterCommands } from './cluster.ts';
import { addFileCommands } from './files.ts';
import { commandNamed, fromHadoopSpelling } from './hadoop-spelling.ts';
import { addJobCommands } from './job.ts';
import { addListCommand } from './ls.ts';
import { EXIT, reportError } from './output.ts';
import { addServerCommands } from './servers.ts';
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
program.commandsGroup('Jobs:');
addJobCommands(program);
program.commandsGroup('Clusters:');
addClusterCommands(program);
addServerCommands(program);

// Other users can see a process's arguments, for as long as it leaves them in place.
if (process.argv.some((arg) => /^--?token(=|$)/.test(arg))) process.title = 'dfs';

// A reader such as `head` may leave early, and that is no fault.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') reportError('dfs', error);
  process.exit();
});

const args = process.argv.slice(2);
// The commands above start sooner for not loading the rest.
if (!commandNamed(program, args[0]))
  (await import('./other-commands.ts')).addOtherCommands(program);

try {
  await program.parseAsync(fromHadoopSpelling(program, args), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  else reportError('dfs', error);
}
