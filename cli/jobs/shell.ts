import type { Command } from 'commander';
import { addressOf, clientCommand } from '../arguments.ts';

export function addCommands(program: Command): void {
  clientCommand(program, 'shell', 'a REPL in which sc is connected', 'dfs shell').action(
    async (_options, command: Command) =>
      (await import('./shell-repl.ts')).runShell(addressOf(command)),
  );
}
