import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { access, constants, mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Client } from '../../client/client.ts';
import { localTree } from '../../client/local-tree.ts';
import { mapConcurrently } from '../../protocol/concurrency.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import type { JobResult } from '../../protocol/jobs.ts';
import { pathError } from '../../protocol/paths.ts';
import { localPathOf } from '../input/local-path.ts';
import type { InputFile } from '../input/splits.ts';
import { partName, SUCCESS_MARK } from '../plan/parts.ts';

/** Where a job's parts end up. */
export interface Target {
  on: 'cluster' | 'disk';
  path: string;
  overwrite: boolean;
}

export const VANISHING_OUTPUT =
  'this output goes to a temporary cluster, and will vanish with it. Write to file:PATH, or keep a cluster running with dfs cluster start';

const TAKEN = 'Choose another output, or replace it with --overwrite or { overwrite: true }';

/** Refuses now what would otherwise be refused after all the work is done. */
export async function targetOf(
  client: Client,
  output: string,
  overwrite: boolean,
): Promise<Target> {
  const localPath = typeof output === 'string' ? localPathOf(output) : undefined;
  if (localPath !== undefined) {
    const target: Target = { on: 'disk', path: localPath, overwrite };
    await checkLocal(target);
    return target;
  }
  const path = await client.resolve(output);
  const trial = { lease: randomUUID(), path, overwrite, files: [], trial: true };
  await client.namenode('publish', trial).catch((error: unknown) => {
    throw codeOf(error) === 'EEXIST' ? pathError('EEXIST', path, TAKEN) : error;
  });
  return { on: 'cluster', path, overwrite };
}

async function checkLocal({ path, overwrite }: Target): Promise<void> {
  const existing = await localTree.find(path);
  if (existing && !overwrite) throw pathError('EEXIST', `file:${path}`, TAKEN);
  // One slip in a path must not cost someone their home folder.
  const names = existing?.type === 'directory' ? await readdir(path) : [];
  if (names.length > 0 && !names.includes(SUCCESS_MARK)) {
    throw new HyraxError(
      'EEXIST',
      `\`file:${path}': only a job's output is overwritten, and this folder has no ${SUCCESS_MARK}. Remove it yourself, or choose another output`,
    );
  }
  let ancestor = dirname(path);
  while (!(await localTree.find(ancestor))) ancestor = dirname(ancestor);
  if ((await localTree.find(ancestor))?.type === 'file')
    throw pathError('ENOTDIR', `file:${ancestor}`);
  await access(ancestor, constants.W_OK);
}

/** The parts that a job has left staged on the cluster. */
export function stagedParts({ outputs }: JobResult): InputFile[] {
  return outputs.map(({ output }, partition) => {
    const chunks = output.kind === 'part' ? output.chunks : [];
    return {
      path: partName(partition),
      chunks,
      size: chunks.reduce((sum, { size }) => sum + size, 0),
    };
  });
}

/** Copies staged parts into a local folder, which appears only when it is whole. */
export async function download(client: Client, result: JobResult, target: Target): Promise<void> {
  const draft = join(
    dirname(target.path),
    `.${basename(target.path).slice(0, 40)}.${randomUUID()}`,
  );
  const replaced = `${draft}.old`;
  await mkdir(draft, { recursive: true });
  try {
    await mapConcurrently(stagedParts(result), 4, (part) =>
      pipeline(client.read(part), createWriteStream(join(draft, part.path))),
    );
    await writeFile(join(draft, SUCCESS_MARK), '');
    await checkLocal(target);
    if (await localTree.find(target.path)) await rename(target.path, replaced);
    await rename(draft, target.path);
    await rm(replaced, { recursive: true, force: true });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
