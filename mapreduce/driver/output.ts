import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { access, constants, mkdir, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { mapConcurrently } from '../../base/concurrency.ts';
import { makeFolders } from '../../base/disk/folders.ts';
import type { Client } from '../../client/client.ts';
import { isRemotePath, parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { localTree } from '../../client/paths/local-tree.ts';
import { localPathOf } from '../../client/paths/path-schemes.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { JobResult } from '../../protocol/jobs.ts';
import { pathError } from '../../protocol/paths.ts';
import type { JobOutput } from '../../protocol/scheduler-calls.ts';
import type { InputFile } from '../input/splits.ts';
import { openRemote } from '../output/remote.ts';
import {
  checkReplaceable,
  draftName,
  nearestAncestor,
  remedyForTaken,
} from '../output/replacing.ts';
import { partsOf, SUCCESS_MARK } from '../plan/parts.ts';

/** Where a job's parts end up. */
export interface Target extends JobOutput {
  /** The master publishes on a cluster, be it a remote one. The driver downloads to its disk. */
  on: 'cluster' | 'disk';
}

export const TEMPORARY_OUTPUT_WARNING =
  'this output goes to a temporary cluster, and will vanish with it. Write to file:PATH, or keep a cluster running with dfs cluster start';

/** Refuses now what would otherwise be refused after all the work is done. */
export async function targetOf(
  client: Client,
  output: string,
  overwrite: boolean,
  isFile = false,
): Promise<Target> {
  const target = await folderTargetOf(client, output, overwrite);
  if (!isFile) return target;
  const isFolder =
    target.on === 'cluster' &&
    !target.remote &&
    (await client.find(target.path))?.type === 'directory';
  if (isFolder) throw pathError('EISDIR', target.path, 'Give the name of the file to make');
  return { ...target, isFile };
}

async function folderTargetOf(client: Client, output: string, overwrite: boolean): Promise<Target> {
  if (isRemotePath(output)) return remoteTargetOf(output, overwrite);
  const localPath = typeof output === 'string' ? localPathOf(output) : undefined;
  if (localPath !== undefined) {
    const target: Target = { on: 'disk', path: localPath, overwrite };
    await checkLocal(target);
    return target;
  }
  const path = await client.resolve(output);
  const trial = { lease: randomUUID(), path, overwrite, files: [], trial: true };
  await client.namenode('publish', trial).catch(async (error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
    throw pathError('EEXIST', path, await remedyForTaken(client, path));
  });
  return { on: 'cluster', path, overwrite };
}

async function remoteTargetOf(url: string, overwrite: boolean): Promise<Target> {
  const remote = { ...parseRemotePath(url), id: randomUUID() };
  await (await openRemote(remote)).check(overwrite);
  return { on: 'cluster', path: remote.endpoint.origin + remote.path, overwrite, remote };
}

async function checkLocal({ path, overwrite }: Target): Promise<void> {
  await checkReplaceable(localTree, path, 'file:', overwrite);
  await access((await nearestAncestor(localTree, path)).path, constants.W_OK);
}

/** The parts that a job has left staged on the cluster. */
export function stagedParts({ outputs }: JobResult, target?: Target): InputFile[] {
  return partsOf(outputs, target).map(({ name, output }) => {
    const chunks = output.kind === 'part' ? output.chunks : [];
    return { path: name, chunks, size: chunks.reduce((sum, { size }) => sum + size, 0) };
  });
}

/** Copies staged parts into a local folder, which appears only when it is whole. */
export async function download(client: Client, result: JobResult, target: Target): Promise<void> {
  const draft = join(dirname(target.path), draftName(target.path, randomUUID()));
  makeFolders(draft);
  try {
    const parts = stagedParts(result, target);
    await mapConcurrently(parts, 4, async (part) => {
      const path = join(draft, part.path);
      // The name comes from a task, and no task may choose a place on the driver's disk.
      if (!path.startsWith(draft + sep)) throw pathError('EACCES', `file:${path}`);
      await mkdir(dirname(path), { recursive: true });
      await pipeline(client.read(part), createWriteStream(path));
    });
    await writeFile(join(draft, SUCCESS_MARK), '');
    await checkLocal(target);
    await replace(target.path, target.isFile ? join(draft, parts[0].path) : draft, `${draft}.old`);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/** Nothing can be renamed onto a folder that holds files, so what is there waits at `aside`. */
async function replace(path: string, replacement: string, aside: string): Promise<void> {
  if (!(await localTree.find(path))) return rename(replacement, path);
  // A power cut must leave one of the two, so the new one is on the disk before the old one goes.
  await syncTree(replacement);
  await rename(path, aside);
  await rename(replacement, path).catch(async (error: unknown) => {
    await rename(aside, path);
    throw error;
  });
  await sync(dirname(path));
  await rm(aside, { recursive: true, force: true });
}

async function syncTree(path: string): Promise<void> {
  const isFolder = (await localTree.find(path))?.type === 'directory';
  const names = isFolder ? await readdir(path, { recursive: true }) : [];
  await mapConcurrently([...names.map((name) => join(path, name)), path], 4, sync);
}

async function sync(path: string): Promise<void> {
  try {
    const handle = await open(path, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // Some filesystems cannot sync a folder, and one may be writable without being readable.
    if (!/^(EINVAL|ENOTSUP|EPERM|EACCES)$/.test(codeOf(error) ?? '')) throw error;
  }
}
