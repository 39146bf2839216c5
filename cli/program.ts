import { Command } from 'commander';
import { VERSION } from '../protocol/package.ts';
import { addClusterOptions } from './arguments.ts';
import { addClusterCommands } from './cluster.ts';
import { addFileCommands } from './files.ts';
import { commandNamed } from './hadoop-spelling.ts';
import { addJobCommands } from './job.ts';
import { addListCommand } from './ls.ts';
import { addServerCommands } from './servers.ts';
import { addTransferCommands } from './transfers.ts';

/** `dfs` with its commands. If the `first` argument is a common one, it starts sooner without the rest. */
export async function programFor(first: string | undefined): Promise<Command> {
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
  if (!commandNamed(program, first))
    (await import('./other-commands.ts')).addOtherCommands(program);
  return program;
}
