// From the paths that a user gives to files that every node can read.
import { resolve } from 'node:path';
import { batchesOf } from '../../base/concurrency.ts';
import type { Client } from '../../client/client.ts';
import { isRemotePath } from '../../client/hdfs/remote-address.ts';
import { type LocalEntry as Entry, localTree } from '../../client/paths/local-tree.ts';
import { localPathOf } from '../../client/paths/path-schemes.ts';
import type { Upload } from '../../client/upload.ts';
import { codeOf } from '../../protocol/errors.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import { findLocally, stageAll } from './local-files.ts';
import { exists, filesAt } from './matching.ts';
import type { InputFile } from './splits.ts';

/**
 * The files that the paths name, in order. Local ones are copied to `stage`, uncommitted. With
 * `asText`, small ones share chunks, and only `readInput` can find them there.
 */
export async function listInput(
  client: Client,
  paths: string[],
  stage: Upload,
  { asText = false } = {},
): Promise<InputFile[]> {
  // Everything is found before anything is copied, so that a mistyped path fails at once.
  const found: ({ isLocal: boolean; entries: Entry[] } | InputFile[])[] = [];
  for (const path of paths) {
    if (isRemotePath(path)) {
      found.push(await (await import('./remote-files.ts')).findRemotely(path));
      continue;
    }
    const local = localPathOf(path);
    const entries = await (local === undefined ? findInCluster(client, path) : findLocally(local));
    found.push({ isLocal: local !== undefined, entries });
  }
  const entriesWhere = (wanted: boolean): Entry[] =>
    found.flatMap((group) =>
      !Array.isArray(group) && group.isLocal === wanted ? group.entries : [],
    );
  const opened = await openAll(client, entriesWhere(false));
  const staged = await stageAll(client, entriesWhere(true), stage, asText);
  return found.flatMap((group) =>
    Array.isArray(group)
      ? group
      : (group.isLocal ? staged : opened).splice(0, group.entries.length),
  );
}

async function findInCluster(client: Client, path: string): Promise<Entry[]> {
  const absolute = await client.resolve(path);
  try {
    return await filesAt(client, absolute);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || !(await exists(localTree, resolve(path)))) throw error;
    const remedy = `It is on this machine, but not in the cluster: read it as file:${path}, or copy it in with dfs put`;
    throw pathError('ENOENT', absolute, remedy);
  }
}

async function openAll(client: Client, entries: Entry[]): Promise<InputFile[]> {
  const files: InputFile[] = [];
  for (const batch of batchesOf(entries, MAX_BATCH)) {
    const opened = await client.namenode('open', { paths: batch.map(({ path }) => path) });
    for (const { path, size, chunks, chunkSize } of opened) {
      files.push({ path, size, chunks, chunkSize });
    }
  }
  return files;
}
