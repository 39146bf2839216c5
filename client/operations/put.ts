import { createReadStream } from 'node:fs';
import { basename, posix } from 'node:path';
import { batchesOf, mapConcurrently } from '../../base/concurrency.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { IO_BYTES, KiB, MAX_BATCH } from '../../protocol/limits.ts';
import { namesOf, pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import { glob } from '../paths/glob.ts';
import { type LocalEntry, localSources, localTree, refuseSpecial } from '../paths/local-tree.ts';
import { ownPathOf } from '../paths/path-schemes.ts';
import {
  type ByteSource,
  checkChunkCount,
  type Layout,
  type Upload,
  type WrittenFile,
} from '../upload.ts';
import { EXISTS_REMEDY, type Existing, isEarlierCopy, isUpToDate } from './update.ts';

const SMALL_FILES_AT_ONCE = 32;
/** Tiny files are read a batch at a time, so that one call to the master names all their chunks. */
const TINY = { fileBytes: 64 * KiB, files: 250, atOnce: 2 };

interface PutFile extends Pick<WrittenFile, 'path' | 'permission' | 'modifiedMs'> {
  /** Unknown for a stream. */
  size: number | undefined;
  open(): ByteSource;
}

/** Everything that a put will make, worked out and checked before a byte is sent. */
export interface PutPlan {
  files: PutFile[];
  emptyFolders: string[];
  ifExists: Existing;
}

/** A local file or folder as it was before the put read it, and where it goes. */
export interface Origin extends LocalEntry {
  localPath: string;
}

interface TracedPlan extends PutPlan {
  /** With each folder before its contents. */
  origins: Origin[];
  /** What is left out, since it is no file or folder. */
  specials: LocalEntry[];
}

/** `sources` are local paths or patterns, or `-` for standard input. */
export async function planPut(
  client: Client,
  sources: string[],
  given: string,
  { ifExists, skipSpecial }: { ifExists: Existing; skipSpecial?: boolean },
): Promise<TracedPlan> {
  const plan: TracedPlan = { files: [], emptyFolders: [], ifExists, origins: [], specials: [] };
  const target = await client.resolve(given);
  const existing = await client.find(target);
  if (sources.includes('-')) {
    if (sources.length > 1)
      throw new HyraxError('EINVAL', 'standard input must be the only source');
    checkTarget(target, 'file', existing, ifExists);
    await checkParents(client, target);
    plan.files.push({ path: target, size: undefined, open: () => process.stdin });
    return plan;
  }

  const entries = (
    await Promise.all(sources.map((source) => glob(localSources(!skipSpecial), ownPathOf(source))))
  ).flat();
  const isCopy =
    ifExists === 'update' && (await isEarlierCopy(localTree, entries, client, existing, given));
  const isFolder =
    (existing?.type === 'directory' && !isCopy) || entries.length > 1 || given.endsWith('/');
  const taken = new Set<string>();
  for (const entry of entries) {
    const path = isFolder ? posix.join(target, basename(entry.path)) : target;
    if (taken.has(path)) throw pathError('EEXIST', path, 'Two of the sources have that name');
    // All go into one folder, so the first has the parents of all.
    if (taken.size === 0) await checkParents(client, path);
    taken.add(path);
    await addTree(client, plan, entry, path, existing && (await client.find(path)));
  }
  if (!skipSpecial)
    refuseSpecial(plan.specials, 'dfs put --skip-special names such files and leaves them out');
  return plan;
}

async function addTree(
  client: Client,
  plan: TracedPlan,
  entry: LocalEntry,
  path: string,
  existing: FileStatus | undefined,
): Promise<void> {
  if (entry.special) return void plan.specials.push(entry);
  checkTarget(path, entry.type, existing, plan.ifExists);
  plan.origins.push({ ...entry, localPath: entry.path, path });
  if (entry.type === 'file') {
    const isUpdate = plan.ifExists === 'update';
    if (isUpdate && isUpToDate(entry, existing)) return;
    const highWaterMark = Math.min(IO_BYTES, entry.size || IO_BYTES);
    plan.files.push({
      path,
      size: entry.size,
      modifiedMs: isUpdate ? entry.modifiedMs && clusterTime(entry.modifiedMs) : undefined,
      open: () => createReadStream(entry.path, { highWaterMark }),
    });
    return;
  }
  const there = new Map<string, FileStatus>();
  if (existing) for await (const child of client.list(path)) there.set(child.path, child);
  let isEmpty = true;
  for await (const child of localTree.list(entry.path)) {
    const childPath = posix.join(path, basename(child.path));
    await addTree(client, plan, child, childPath, there.get(childPath));
    if (!child.special) isEmpty = false;
  }
  if (isEmpty) plan.emptyFolders.push(path);
}

/** The nearest time that a file on the cluster can have. */
export function clusterTime(localMs: number): number {
  return Math.max(0, Math.floor(localMs));
}

function checkTarget(
  path: string,
  type: FileStatus['type'],
  existing: FileStatus | undefined,
  ifExists: Existing,
): void {
  namesOf(path);
  if (!existing) return;
  if (existing.type !== type) throw pathError(type === 'file' ? 'EISDIR' : 'ENOTDIR', path);
  if (ifExists === 'refuse') throw pathError('EEXIST', path, EXISTS_REMEDY);
}

async function checkParents(client: Client, path: string): Promise<void> {
  const parent = posix.dirname(path);
  const existing = await client.find(parent);
  if (!existing) return checkParents(client, parent);
  if (existing.type === 'file') throw pathError('ENOTDIR', parent);
}

/**
 * No file appears until all have been stored, so a source that cannot be read changes nothing. But
 * an update makes files appear as it goes, so that the next can go on from where it ends.
 */
export async function put(
  client: Client,
  upload: Upload,
  { files, emptyFolders, ifExists }: PutPlan,
  layout: Layout,
  onStored?: (bytes: number) => void,
): Promise<void> {
  for (const { size = 0 } of files) checkChunkCount(size, layout.chunkSize);
  const mode = ifExists === 'refuse' ? 'create' : 'overwrite';
  if (files.length > 0) await upload.check(files[0].path, mode);
  const write = async ({ path, permission, modifiedMs, open }: PutFile): Promise<WrittenFile> => ({
    path,
    permission,
    modifiedMs,
    ...(await upload.write(open(), layout, onStored)),
  });
  const commit = (batch: WrittenFile[]) => upload.commit(batch, { mode, parents: true });
  const waiting: WrittenFile[] = [];
  const store = async (batch: PutFile[]): Promise<void> => {
    const written = await mapConcurrently(batch, TINY.files, write);
    if (ifExists === 'update') await commit(written);
    else waiting.push(...written);
  };
  const sized = (above: number, most: number): PutFile[] =>
    files.filter(({ size = Number.MAX_VALUE }) => size > above && size <= most);
  const storeTiny = async (batch: PutFile[]): Promise<void> =>
    store(await mapConcurrently(batch, SMALL_FILES_AT_ONCE, readAhead));
  await mapConcurrently(batchesOf(sized(-1, TINY.fileBytes), TINY.files), TINY.atOnce, storeTiny);
  await mapConcurrently(sized(TINY.fileBytes, IO_BYTES), SMALL_FILES_AT_ONCE, (file) =>
    store([file]),
  );
  // Each file under way holds up to a chunk in memory, so large ones go one at a time.
  for (const file of sized(IO_BYTES, Number.MAX_VALUE)) await store([file]);
  for (const batch of batchesOf(waiting, MAX_BATCH)) await commit(batch);
  await mapConcurrently(emptyFolders, SMALL_FILES_AT_ONCE, (path) =>
    client.namenode('mkdir', { path, parents: true }),
  );
}

async function readAhead(file: PutFile): Promise<PutFile> {
  // A pipe or a device claims to be empty, and may be endless.
  if (file.size === 0) return file;
  const pieces: Uint8Array[] = [];
  for await (const piece of file.open()) pieces.push(piece);
  return { ...file, open: () => pieces };
}
