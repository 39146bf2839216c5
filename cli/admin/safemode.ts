import { setTimeout as sleep } from 'node:timers/promises';
import { Argument, type Command } from 'commander';
import { clientCommand, clientOf } from '../arguments.ts';
import { print, printJson } from '../output.ts';

const POLL_MS = 200;

export function addCommands(program: Command): void {
  clientCommand(program, 'safemode', 'stop or allow changes to files', 'dfs safemode enter')
    .addArgument(new Argument('[action]').choices(['get', 'enter', 'leave', 'wait']).default('get'))
    .option('--json', 'print JSON')
    .action(async (action: string, { json }, command: Command) => {
      const client = await clientOf(command);
      if (action === 'enter' || action === 'leave') {
        await client.admin('setSafeMode', { on: action === 'enter' });
      }
      const current = async () => (await client.namenode('cluster', {})).safeMode;
      while (action === 'wait' && (await current()) !== 'off') await sleep(POLL_MS);
      const safeMode = await current();
      if (json) printJson({ safeMode });
      else print(`Safe mode is ${safeMode === 'off' ? 'OFF' : 'ON'}`);
    });
}
