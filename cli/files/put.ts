import { lstat, rmdir, stat, unlink } from 'node:fs/promises';
import { sep } from 'node:path';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { clusterTime, type Origin, planPut, put } from '../../client/operations/put.ts';
import { localTree } from '../../client/paths/local-tree.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { Attributes } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { warn } from '../output.ts';
import { applyAttributes } from './attributes.ts';
import { forEach } from './paths.ts';
import {
  addCopyOptions,
  type CopyOptions,
  existingOf,
  UPDATE_OPTION,
  uploading,
  withTarget,
} from './transfers.ts';

export function addCommands(program: Command): void {
  const putCommand = (name: string, description: string, example: string): Command =>
    addCopyOptions(clientCommand(program, `${name} <path...>`, description, example), true)
      .usage('[options] <local...> <path>')
      .action(async (paths: string[], options: CopyOptions, command: Command) => {
        const client = await clientOf(command);
        const [sources, target] = withTarget(paths);
        await forEach(name, [sources], async () => {
          const origins = await runPut(client, sources, target, options);
          if (name !== 'put') await removeOrigins(origins);
        });
      });

  putCommand('put', 'copy local files and folders to the cluster', 'dfs put moby.txt /books/')
    .alias('copyFromLocal')
    .option(...UPDATE_OPTION)
    .option('--skip-special', 'name and leave out pipes, sockets, devices and broken links')
    .addHelpText('after', '  sort big.csv | dfs put - /data/sorted.csv');
  putCommand(
    'moveFromLocal',
    'put, and then remove the local files',
    'dfs moveFromLocal *.log /logs',
  );
}

async function runPut(
  client: Client,
  sources: string[],
  target: string,
  options: CopyOptions & { skipSpecial?: boolean },
): Promise<Origin[]> {
  const plan = await planPut(client, sources, target, {
    ...options,
    ifExists: existingOf(options),
  });
  for (const { path, special } of plan.specials) warn(`left out \`${path}', which is ${special}`);
  const kept = options.p ? await attributesOf(plan.origins) : [];
  // Given from the start, so that a private file is never open to others.
  const modes = new Map(kept.map(({ path, mode }) => [path, mode]));
  for (const file of plan.files) file.permission = modes.get(file.path);
  const layout = await client.layout(options);
  const total = plan.files.reduce((sum, { size = 0 }) => sum + size, 0);
  await uploading(client, total, (upload, onStored) => put(client, upload, plan, layout, onStored));
  if (options.p) await applyAttributes(client, 'put', kept);
  return plan.origins;
}

/**
 * The times and modes of local files, to be taken before reading them changes their access time.
 * A folder comes after its contents, since its mode may shut us out.
 */
function attributesOf(origins: Origin[]): Promise<(Attributes & { path: string })[]> {
  return Promise.all(
    origins.toReversed().map(async ({ localPath, path }) => {
      const { mode, mtimeMs, atimeMs } = await stat(localPath);
      return {
        path,
        mode: mode & 0o1777,
        modifiedMs: clusterTime(mtimeMs),
        accessedMs: clusterTime(atimeMs),
      };
    }),
  );
}

/** Removes only what was stored: not what has appeared or changed since, nor what a link leads to. */
async function removeOrigins(origins: Origin[]): Promise<void> {
  const removals: (() => Promise<void>)[] = [];
  let link: string | undefined;
  for (const origin of origins) {
    const { localPath } = origin;
    if (link && localPath.startsWith(link + sep)) continue;
    const stats = await lstat(localPath);
    if (stats.isSymbolicLink()) link = localPath;
    removals.push(() => {
      if (stats.isFile()) return removeUnchanged(origin);
      return stats.isDirectory() ? rmdir(localPath) : unlink(localPath);
    });
  }
  await forEach('moveFromLocal', removals.reverse(), (remove) => remove());
}

async function removeUnchanged({ localPath, path, size, modifiedMs }: Origin): Promise<void> {
  const now = await localTree.find(localPath);
  if (now?.size === size && now.modifiedMs === modifiedMs) return unlink(localPath);
  throw new HyraxError(
    'ESTALE',
    `\`${localPath}' changed while it was copied to \`${path}', so it was kept. Move it again with -f once nothing writes to it`,
  );
}
