import type { Command } from 'commander';
import { truncate } from '../../client/operations/truncate.ts';
import { clientCommand, clientOf, parse } from '../arguments.ts';
import { EXIT, goOnWithoutReader, note, print } from '../output.ts';
import { forEachMatch } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(program, 'truncate', 'shorten files', 'dfs truncate 1000 /logs/all.log')
    .argument('<length>', 'in bytes, or such as 64M', parse.sizeOrZero)
    .argument('<path...>')
    .option('-w', 'wait until it is done, as it always does')
    .action(async (length: number, patterns: string[], { w }, command: Command) => {
      goOnWithoutReader();
      const client = await clientOf(command);
      await forEachMatch(client, 'truncate', patterns, async ({ path, type, size }, show) => {
        if (type === 'file' && size < length) {
          note(`truncate: \`${path}' has ${size} bytes, so it cannot be truncated to ${length}`);
          process.exitCode = EXIT.usage;
          return;
        }
        await truncate(client, path, length);
        if (w) print(`Waiting for ${show(path)} ...`);
        print(`Truncated ${show(path)} to length: ${length}`);
      });
    });
}
