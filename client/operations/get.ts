import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { lstat, mkdir, realpath, rename, rm } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { batched, mapConcurrently } from '../../base/concurrency.ts';
import { IO_BYTES, MAX_BATCH } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import { localTree } from '../paths/local-tree.ts';
import { ownPathOf } from '../paths/path-schemes.ts';

const FILES_AT_ONCE = 8;

/** A file or folder on the cluster, and where it will be on the local disk. */
export interface Copy extends FileStatus {
  localPath: string;
}

/** Everything that a get will make, folders before their contents, checked before any is made. */
export async function planGet(
  client: Client,
  sources: FileStatus[],
  given: string,
  overwrite: boolean,
): Promise<Copy[]> {
  const target = ownPathOf(given);
  const existing = await localTree.find(target);
  const isFolder = existing?.type === 'directory' || sources.length > 1 || given.endsWith('/');
  if (isFolder && existing?.type === 'file') throw pathError('ENOTDIR', target);

  const copies = new Map<string, Copy>();
  const add = async (entry: FileStatus, localPath: string): Promise<void> => {
    const there = await localTree.find(localPath);
    if (copies.has(localPath))
      throw pathError('EEXIST', localPath, 'Two of the sources have that name');
    if (there && there.type !== entry.type)
      throw pathError(there.type === 'file' ? 'ENOTDIR' : 'EISDIR', localPath);
    if (there?.type === 'file' && !overwrite)
      throw pathError('EEXIST', localPath, 'Add -f to replace it');
    copies.set(localPath, { ...entry, localPath });
  };
  for (const source of sources) {
    const top = isFolder ? join(target, posix.basename(source.path)) : target;
    await add(source, top);
    if (source.type === 'file') continue;
    for await (const entry of client.walk(source.path)) {
      await add(entry, join(top, posix.relative(source.path, entry.path)));
    }
  }
  return [...copies.values()];
}

/** Each file takes its name only once it is whole. `drafts` holds the names of those under way. */
export async function get(
  client: Client,
  copies: Copy[],
  drafts: Set<string>,
  onRead: (bytes: number) => void,
): Promise<void> {
  const folders = copies.map(({ type, localPath }) =>
    type === 'file' ? dirname(localPath) : localPath,
  );
  for (const folder of new Set(folders)) await mkdir(folder, { recursive: true });

  const open = batched(MAX_BATCH, (paths: string[]) => client.namenode('open', { paths }));
  const files = copies.filter(({ type }) => type === 'file');
  await mapConcurrently(files, FILES_AT_ONCE, async ({ path, localPath }) => {
    async function* content(): AsyncGenerator<Buffer> {
      for await (const piece of client.read(await open(path))) {
        onRead(piece.length);
        yield piece;
      }
    }
    await saveWhole(localPath, content(), drafts);
  });
}

/** As cp does, it follows a link, and writes into a pipe or a device rather than replace it. */
export async function saveWhole(
  localPath: string,
  content: AsyncIterable<Buffer>,
  drafts: Set<string>,
): Promise<void> {
  const there = await lstat(localPath).catch(() => undefined);
  // The file behind /dev/stdout is open in the caller's shell, so it must stay the same file.
  if (there?.isSymbolicLink() && !localPath.startsWith('/dev/')) {
    const target = await realpath(localPath).catch(() => undefined);
    if (target) return saveWhole(target, content, drafts);
  }
  if (there && !there.isFile()) return pipeline(content, createWriteStream(localPath));
  const draft = join(dirname(localPath), draftName());
  drafts.add(draft);
  try {
    // What replaces a private file is private too.
    const options = { highWaterMark: 4 * IO_BYTES, mode: there && there.mode & 0o777 };
    await pipeline(content, createWriteStream(draft, options));
    await rename(draft, localPath);
  } finally {
    await rm(draft, { force: true });
    drafts.delete(draft);
  }
}

/** For a file that is not whole yet. Jobs pass over names that start with a dot. */
export function draftName(): string {
  return `.${randomUUID()}._COPYING_`;
}
