import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { counted } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { NodeStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { print } from '../output.ts';
import { ProgressLine } from '../progress.ts';

const POLL_MS = 200;

export function addCommands(program: Command): void {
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
