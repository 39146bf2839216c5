// Reached only for what is not supported: hadoop-spelling.ts turns the rest into our commands.
import type { Command } from 'commander';
import { plainCommand } from '../arguments.ts';

export function addCommands(program: Command): void {
  plainCommand(
    program,
    'dfsadmin',
    "Hadoop's spelling of report and safemode",
    'dfs dfsadmin -report -live',
  )
    .usage('-report [options] | -safemode <action>')
    .allowUnknownOption()
    .allowExcessArguments()
    .action((_options, command: Command) =>
      command.error(
        'error: dfsadmin takes -report or -safemode. For -refreshNodes use dfs decommission, and for -saveNamespace dfs backup',
      ),
    );
}
