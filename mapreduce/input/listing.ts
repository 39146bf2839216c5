// From the paths that a user gives to files that every node can read.
import { createReadStream } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { Client } from '../../client/client.ts';
import { glob, type Tree } from '../../client/glob.ts';
import { type LocalEntry as Entry, localTree } from '../../client/local-tree.ts';
import type { Upload } from '../../client/upload.ts';
import { Budget, batchesOf, mapConcurrently } from '../../protocol/concurrency.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES, MAX_BATCH, MiB } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import { localPathOf } from './local-path.ts';
import type { InputFile } from './splits.ts';

const STAGED_FILES_AT_ONCE = 32;
/** Each file under way holds a chunk in memory, so large files go a few at a time. */
const STAGED_BYTES_AT_ONCE = 128 * MiB;

/** The files that the paths name, in order. Local ones are copied to `stage`, uncommitted. */
export async function listInput(
  client: Client,
  paths: string[],
  stage: Upload,
): Promise<InputFile[]> {
  // Everything is found before anything is copied, so that a mistyped path fails at once.
  const found: { isLocal: boolean; entries: Entry[] }[] = [];
  for (const path of paths) {
    const local = localPathOf(path);
    const entries = await (local === undefined ? findInCluster(client, path) : findLocally(local));
    found.push({ isLocal: local !== undefined, entries });
  }
  const entriesWhere = (wanted: boolean): Entry[] =>
    found.flatMap(({ isLocal, entries }) => (isLocal === wanted ? entries : []));
  const opened = await openAll(client, entriesWhere(false));
  const staged = await stageAll(client, entriesWhere(true), stage);
  return found.flatMap(({ isLocal, entries }) =>
    (isLocal ? staged : opened).splice(0, entries.length),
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

function findLocally(path: string): Promise<Entry[]> {
  return filesAt(localTree, path).catch((error: unknown) => {
    throw localError(path, error);
  });
}

function exists(tree: Tree<Entry>, pattern: string): Promise<boolean> {
  return glob(tree, pattern).then(
    () => true,
    () => false,
  );
}

async function filesAt(tree: Tree<Entry>, pattern: string): Promise<Entry[]> {
  // Hiding names from listings alone is what lets a name that is spelled out be read.
  const visible: Tree<Entry> = {
    find: (path) => tree.find(path),
    async *list(path) {
      for await (const entry of tree.list(path)) {
        if (!/^[_.]/.test(basename(entry.path))) yield entry;
      }
    },
  };
  const files: Entry[] = [];
  const collect = async (entries: Iterable<Entry> | AsyncIterable<Entry>): Promise<void> => {
    for await (const entry of entries) {
      if (entry.type === 'file') files.push(entry);
      else await collect(visible.list(entry.path));
    }
  };
  const matches = await glob(visible, pattern).catch(async (error: unknown) => {
    if (codeOf(error) !== 'ENOENT' || !(await exists(tree, pattern))) throw error;
    const remedy = 'In a pattern, names that start with _ or . are skipped: spell them out';
    throw pathError('ENOENT', pattern, remedy);
  });
  await collect(matches);
  return files;
}

async function openAll(client: Client, entries: Entry[]): Promise<InputFile[]> {
  const files: InputFile[] = [];
  for (const batch of batchesOf(entries, MAX_BATCH)) {
    const opened = await client.namenode('open', { paths: batch.map(({ path }) => path) });
    for (const { path, size, chunks } of opened) files.push({ path, size, chunks });
  }
  return files;
}

async function stageAll(client: Client, entries: Entry[], stage: Upload): Promise<InputFile[]> {
  if (entries.length === 0) return [];
  const layout = await client.layout();
  const memory = new Budget(STAGED_BYTES_AT_ONCE);
  return mapConcurrently(entries, STAGED_FILES_AT_ONCE, async (entry) => {
    const giveBack = await memory.take(Math.min(entry.size, layout.chunkSize));
    const { chunks } = await stage.write(readLocal(entry.path), layout).finally(giveBack);
    // The listed size is wrong for a pipe, and for a file that has grown since.
    const size = chunks.reduce((sum, chunk) => sum + chunk.size, 0);
    return { path: `file:${entry.path}`, size, chunks };
  });
}

async function* readLocal(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: IO_BYTES });
  } catch (error) {
    throw localError(path, error);
  }
}

function localError(path: string, error: unknown): HyraxError {
  const code = codeOf(error);
  if (error instanceof HyraxError) {
    // Errors from matching open with the bare path, which would pass for one in the cluster.
    return new HyraxError(error.code, error.message.replace(/^`/, '`file:'));
  }
  if (code === 'ENOENT') return pathError(code, `file:${path}`);
  return new HyraxError(
    code === 'EACCES' ? code : 'EIO',
    `\`file:${path}': cannot be read (${messageOf(error)}). Mend that, or leave it out of the input`,
    { cause: error },
  );
}
