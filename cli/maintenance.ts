import { setTimeout as sleep } from 'node:timers/promises';
import { Argument, type Command } from 'commander';
import type { Client } from '../client/client.ts';
import { HyraxError } from '../protocol/errors.ts';
import type { NodeStatus } from '../protocol/storage.ts';
import { counted, formatSize } from '../protocol/units.ts';
import { clientCommand, clientOf, localCommand } from './arguments.ts';
import { print, printJson } from './output.ts';
import { ProgressLine } from './progress.ts';

const POLL_MS = 200;
/** Rounds of balancing that may move nothing, as when a node comes or goes, before it gives up. */
const IDLE_ROUNDS = 5;

export function addMaintenanceCommands(program: Command): void {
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

  localCommand(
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

  clientCommand(
    program,
    'decommission <node>',
    "move a node's chunks to the others, so that it can be switched off",
    'dfs decommission node-4',
  )
    .option('--cancel', 'make it an ordinary node again')
    .action(async (node: string, { cancel = false }, command: Command) => {
      const client = await clientOf(command);
      await client.admin('decommission', { node, cancel });
      if (cancel) return print(`${node} is an ordinary node again`);
      const progress = new ProgressLine();
      await drain(client, node, progress).finally(() => progress.clear());
      print(`${node} is decommissioned, and can be switched off`);
    });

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

async function drain(client: Client, id: string, progress: ProgressLine): Promise<void> {
  for (; ; await sleep(POLL_MS)) {
    const { nodes } = await client.namenode('cluster', {});
    const { membership, state, replicas } = nodes.find((node) => node.id === id) as NodeStatus;
    if (membership === 'decommissioned') return;
    if (membership === 'member') throw new HyraxError('ESTALE', 'somebody has cancelled it');
    const { missing } = state === 'dead' ? await client.namenode('health', {}) : { missing: 0 };
    if (missing > 0) {
      throw new HyraxError(
        'EIO',
        `${id} is dead, and may hold the only replicas of ${counted(missing, 'missing chunk')}. Start it again, or give those files up with dfs fsck --delete`,
      );
    }
    progress.show(`${counted(replicas, 'replica')} left on ${id}. After Ctrl-C, this goes on`);
  }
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
