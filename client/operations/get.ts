import { dirname, join, posix } from 'node:path';
import { batched, mapConcurrently } from '../../base/concurrency.ts';
import { makeFolders } from '../../base/disk/folders.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import { localTree } from '../paths/local-tree.ts';
import { ownPathOf } from '../paths/path-schemes.ts';
import type { Download } from './download.ts';
import { EXISTS_REMEDY, type Existing, isEarlierCopy, isUpToDate } from './update.ts';

const FILES_AT_ONCE = 8;

/** A file or folder on the cluster, and where it will be on the local disk. */
export interface Copy extends FileStatus {
  localPath: string;
  isSkipped: boolean;
}

/** Everything that a get will make, folders before their contents, checked before any is made. */
export async function planGet(
  client: Client,
  sources: FileStatus[],
  given: string,
  ifExists: Existing,
): Promise<Copy[]> {
  const target = ownPathOf(given);
  const existing = await localTree.find(target);
  const isCopy =
    ifExists === 'update' && (await isEarlierCopy(client, sources, localTree, existing, given));
  const isFolder =
    (existing?.type === 'directory' && !isCopy) || sources.length > 1 || given.endsWith('/');
  if (isFolder && existing?.type === 'file') throw pathError('ENOTDIR', target);

  const copies = new Map<string, Copy>();
  const add = async (entry: FileStatus, localPath: string): Promise<void> => {
    const there = await localTree.find(localPath);
    if (copies.has(localPath))
      throw pathError('EEXIST', localPath, 'Two of the sources have that name');
    if (there && there.type !== entry.type)
      throw pathError(there.type === 'file' ? 'ENOTDIR' : 'EISDIR', localPath);
    if (there?.type === 'file' && ifExists === 'refuse')
      throw pathError('EEXIST', localPath, EXISTS_REMEDY);
    const isSkipped = ifExists === 'update' && isUpToDate(entry, there);
    copies.set(localPath, { ...entry, localPath, isSkipped });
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

export async function get(
  client: Client,
  copies: Copy[],
  download: Download,
  keepsTime: boolean,
  onRead: (bytes: number) => void,
): Promise<void> {
  const folders = copies.map(({ type, localPath }) =>
    type === 'file' ? dirname(localPath) : localPath,
  );
  for (const folder of new Set(folders)) makeFolders(folder);

  const open = batched(MAX_BATCH, (paths: string[]) => client.namenode('open', { paths }));
  const files = copies.filter(({ type, isSkipped }) => type === 'file' && !isSkipped);
  await mapConcurrently(files, FILES_AT_ONCE, async ({ path, localPath, modifiedMs }) => {
    async function* content(): AsyncGenerator<Buffer> {
      for await (const piece of client.read(await open(path))) {
        onRead(piece.length);
        yield piece;
      }
    }
    await download.save(localPath, content(), { modifiedMs, keepsTime });
  });
}
