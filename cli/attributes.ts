// The commands that change what is recorded about a file.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, InvalidArgumentError } from 'commander';
import type { Client } from '../client/client.ts';
import { fsck } from '../client/fsck.ts';
import { subtree } from '../client/glob.ts';
import { batchesOf } from '../protocol/concurrency.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { HEARTBEAT_MS, MAX_BATCH } from '../protocol/limits.ts';
import type { Attributes, FileStatus } from '../protocol/storage.ts';
import { counted } from '../protocol/units.ts';
import { clientCommand, clientOf, parse } from './arguments.ts';
import { type ModeChange, parseMode } from './modes.ts';
import { print } from './output.ts';
import { forEach, forEachMatch } from './paths.ts';

type Change = Attributes & { path: string };

export function addAttributeCommands(program: Command): void {
  const change = (name: string, description: string, example: string): Command =>
    clientCommand(program, name, description, example).option('-R', 'also all that is below');

  change('chmod', 'change permissions', 'dfs chmod -R go-rwx /private')
    .argument('<mode>', 'octal or symbolic', parseMode)
    .argument('<path...>')
    .action((mode: ModeChange, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, (entry) => ({ mode: mode(entry) })),
    );

  change('chown', 'change the owner, the group or both', 'dfs chown -R ann:staff /data')
    .argument('<owner>', 'OWNER, OWNER:GROUP or :GROUP', parseOwner)
    .argument('<path...>')
    .action((ownership: Attributes, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, () => ownership),
    );

  change('chgrp', 'change the group', 'dfs chgrp -R staff /data')
    .argument('<group>')
    .argument('<path...>')
    .action((group: string, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, () => ({ group })),
    );

  change('setrep', 'change how many replicas files have', 'dfs setrep -w 2 /logs')
    .argument('<n>', 'for a file, or for every file below a folder', parse.replication)
    .argument('<path...>')
    .option('-w', 'wait until the replicas have been made or removed')
    .action(async (replication: number, patterns: string[], { w }, command: Command) => {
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
        await settle(client, top, replication);
        for (const file of files) print(`Waiting for ${file} ... done`);
      });
    });
}

function parseOwner(text: string): Attributes {
  const [, owner, group] = /^([^:]+)?(?::([^:]+)?)?$/.exec(text) ?? [];
  if (!owner && !group) throw new InvalidArgumentError('Write OWNER, OWNER:GROUP or :GROUP.');
  return { owner, group };
}

async function changeAll(
  command: Command,
  patterns: string[],
  attributesOf: (entry: FileStatus) => Attributes,
): Promise<void> {
  const client = await clientOf(command);
  await forEachMatch(client, command.name(), patterns, async (match) => {
    const entries = command.opts().R ? await treeOf(client, match) : [match];
    // A folder comes after its contents, since its new mode may shut us out.
    const changes = entries
      .reverse()
      .map((entry) => ({ path: entry.path, ...attributesOf(entry) }));
    await applyAttributes(client, command.name(), changes);
  });
}

async function treeOf(client: Client, top: FileStatus): Promise<FileStatus[]> {
  const entries: FileStatus[] = [];
  for await (const entry of subtree(client, top)) entries.push(entry);
  return entries;
}

/** Returns the changes that were made. A batch that is refused is tried one by one. */
export async function applyAttributes(
  client: Client,
  commandName: string,
  all: Change[],
): Promise<Change[]> {
  const done: Change[] = [];
  const make = async (changes: Change[]): Promise<void> => {
    await client.namenode('setAttributes', { changes });
    done.push(...changes);
  };
  for (const batch of batchesOf(all, MAX_BATCH)) {
    await make(batch).catch((error: unknown) => {
      if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'ENOENT') throw error;
      return forEach(commandName, batch, (change) => make([change]));
    });
  }
  return done;
}

async function settle(client: Client, path: string, replication: number): Promise<void> {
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
