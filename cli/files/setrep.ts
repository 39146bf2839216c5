import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { counted } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { fsck } from '../../client/operations/fsck.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { clientCommand, clientOf, parse } from '../arguments.ts';
import { goOnWithoutReader, print } from '../output.ts';
import { applyAttributes, treeOf } from './attributes.ts';
import { forEach, forEachMatch } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(program, 'setrep', 'change how many replicas files have', 'dfs setrep -w 2 /logs')
    .option('-R', 'also all that is below')
    .argument('<n>', 'for a file, or for every file below a folder', parse.replication)
    .argument('<path...>')
    .option('-w', 'wait until the replicas have been made or removed')
    .action(async (replication: number, patterns: string[], { w }, command: Command) => {
      goOnWithoutReader();
      const client = await clientOf(command);
      const awaited: { top: string; files: string[] }[] = [];
      await forEachMatch(client, 'setrep', patterns, async (match, show) => {
        const files = (await treeOf(client, match)).filter(({ type }) => type === 'file');
        const changes = files.map(({ path }) => ({ path, replication }));
        const done = await applyAttributes(client, 'setrep', changes);
        for (const { path } of done) print(`Replication ${replication} set: ${show(path)}`);
        if (w && done.length === changes.length)
          awaited.push({ top: match.path, files: done.map(({ path }) => show(path)) });
      });
      await forEach('setrep', awaited, async ({ top, files }) => {
        await awaitReplication(client, top, replication);
        for (const file of files) print(`Waiting for ${file} ... done`);
      });
    });
}

async function awaitReplication(client: Client, path: string, replication: number): Promise<void> {
  for (; ; await sleep(HEARTBEAT_MS / 2)) {
    const report = await fsck(client, path);
    if (!report.healthy) {
      throw new HyraxError('EIO', `\`${path}' has chunks that cannot be read. See dfs fsck`);
    }
    if (report.underReplicated + report.overReplicated === 0) return;
    const { nodes } = await client.namenode('cluster', {});
    const usable = nodes.filter(({ state }) => state === 'live' || state === 'suspect').length;
    if (usable < replication) {
      throw new HyraxError(
        'EINVAL',
        `${counted(usable, 'node')} cannot hold ${replication} replicas. The rest will be made when nodes are added`,
      );
    }
  }
}
