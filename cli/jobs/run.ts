import type { Command } from 'commander';
import { addressOf, clientCommand } from '../arguments.ts';

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'run <script> [args...]',
    "run a .ts or .js program that imports 'hyrax', from any folder",
    'dfs run top-words.ts /books',
  )
    .passThroughOptions()
    .action(async (script: string, args: string[], _options, command: Command) => {
      const { url, token } = addressOf(command);
      if (url !== undefined) process.env.DFS_URL = url;
      if (token !== undefined) process.env.DFS_TOKEN = token;
      await (await import('./run-script.ts')).runScript(script, args);
    });
}
