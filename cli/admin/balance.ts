import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { counted, formatSize } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { print, printJson } from '../output.ts';
import { ProgressLine } from '../progress.ts';

const POLL_MS = 200;
/** Rounds of balancing that may move nothing, as when a node comes or goes, before it gives up. */
const IDLE_ROUNDS = 5;

export function addCommands(program: Command): void {
  clientCommand(program, 'balance', 'even out the chunks over nodes and racks', 'dfs balance')
    .option('--json', 'print JSON')
    .action(async ({ json }, command: Command) => {
      const progress = new ProgressLine();
      const moved = await balance(await clientOf(command), progress).finally(() =>
        progress.clear(),
      );
      if (json) printJson(moved);
      else
        print(`Balanced: moved ${counted(moved.replicas, 'replica')}, ${formatSize(moved.bytes)}`);
    });
}

/** The master plans one round at a time, so balancing stops soon after this process does. */
async function balance(
  client: Client,
  progress: ProgressLine,
): Promise<{ replicas: number; bytes: number }> {
  const total = { replicas: 0, bytes: 0 };
  for (let idleRounds = 0; idleRounds < IDLE_ROUNDS; ) {
    let round = await client.admin('balance', { plan: true });
    if (round.pending === 0) return total;
    idleRounds++;
    while (round.pending > 0) {
      await sleep(POLL_MS);
      const before = round.moved;
      round = await client.admin('balance', {});
      // A master that restarts counts from nothing again.
      if (round.moved.replicas <= before.replicas) continue;
      total.replicas += round.moved.replicas - before.replicas;
      total.bytes += round.moved.bytes - before.bytes;
      idleRounds = 0;
      progress.show(`Moved ${counted(total.replicas, 'replica')}, ${formatSize(total.bytes)}`);
    }
  }
  throw new HyraxError('EIO', "the moves keep failing. See dfs report, and the master's log");
}
