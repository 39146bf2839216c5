// Input on the driver's own disk, which is copied to the cluster so that every node can read it.
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { Budget, mapConcurrently } from '../../base/concurrency.ts';
import type { Client } from '../../client/client.ts';
import {
  type LocalEntry as Entry,
  localTree,
  refuseSpecial,
} from '../../client/paths/local-tree.ts';
import type { Upload } from '../../client/upload.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES, KiB, MiB } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import { filesAt } from './matching.ts';
import type { InputFile } from './splits.ts';

const STAGED_FILES_AT_ONCE = 32;
/** Each file under way holds a chunk in memory, so large files go a few at a time. */
const STAGED_BYTES_AT_ONCE = 128 * MiB;
/** Each chunk is synced on each of its nodes, which takes far longer than sending this much. */
const SMALL_FILE_BYTES = 128 * KiB;
const SHARED_CHUNK_BYTES = MiB;

export async function findLocally(path: string): Promise<Entry[]> {
  try {
    const files = await filesAt(localTree, path);
    refuseSpecial(files);
    return files;
  } catch (error) {
    throw localError(path, error);
  }
}

/** Copies files to `stage`. With `mayShare`, small ones share chunks. */
export async function stageAll(
  client: Client,
  files: Entry[],
  stage: Upload,
  mayShare: boolean,
): Promise<InputFile[]> {
  if (files.length === 0) return [];
  const groups = mayShare ? smallTogether(files) : files.map((entry) => [entry]);
  const layout = await client.layout();
  const memory = new Budget(STAGED_BYTES_AT_ONCE);

  async function stageAlone({ path }: Entry): Promise<InputFile[]> {
    const { chunks } = await stage.write(readLocal(path), layout);
    // The listed size is wrong for a pipe, and for a file that has grown since.
    return [{ path: `file:${path}`, size: sizeOf(chunks), chunks }];
  }

  async function stageTogether(entries: Entry[]): Promise<InputFile[]> {
    const contents = await mapConcurrently(entries, 4, ({ path }) =>
      readFile(path).catch((error: unknown) => {
        throw localError(path, error);
      }),
    );
    const bytes = Buffer.concat(contents);
    const { chunks } = await stage.write([bytes], { ...layout, chunkSize: bytes.length || 1 });
    let end = 0;
    return contents.map(({ length: size }, index) => {
      end += size;
      return { path: `file:${entries[index].path}`, size, chunks, offset: end - size };
    });
  }

  const staged = await mapConcurrently(groups, STAGED_FILES_AT_ONCE, async (group) => {
    const giveBack = await memory.take(Math.min(sizeOf(group), layout.chunkSize));
    return (group.length === 1 ? stageAlone(group[0]) : stageTogether(group)).finally(giveBack);
  });
  return staged.flat();
}

/** Runs of small files, each to share a chunk. Any other file is a group by itself. */
function smallTogether(entries: Entry[]): Entry[][] {
  const groups: Entry[][] = [];
  let room = 0;
  for (const entry of entries) {
    // A pipe is listed as empty, however much it gives.
    const isSmall = entry.size > 0 && entry.size <= SMALL_FILE_BYTES;
    if (!isSmall || entry.size > room) {
      groups.push([]);
      room = isSmall ? SHARED_CHUNK_BYTES : 0;
    }
    groups[groups.length - 1].push(entry);
    room -= entry.size;
  }
  return groups;
}

function sizeOf(parts: { size: number }[]): number {
  return parts.reduce((sum, { size }) => sum + size, 0);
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
