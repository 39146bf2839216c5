import { createReadStream } from 'node:fs';
import { basename, posix } from 'node:path';
import { batchesOf, mapConcurrently } from '../../base/concurrency.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { IO_BYTES, KiB, MAX_BATCH } from '../../protocol/limits.ts';
import { namesOf, pathError } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import { glob } from '../paths/glob.ts';
import { type LocalEntry, localTree } from '../paths/local-tree.ts';
import { ownPathOf } from '../paths/path-schemes.ts';
import { type ByteSource, checkChunkCount, type Layout, type Upload } from '../upload.ts';

const SMALL_FILES_AT_ONCE = 32;
/** Tiny files are read a batch at a time, so that one call to the master names all their chunks. */
const TINY = { fileBytes: 64 * KiB, files: 250, atOnce: 2 };

interface PutFile {
  path: string;
  /** Unknown for a stream. */
  size: number | undefined;
  permission?: number;
  open(): ByteSource;
}

/** Everything that a put will make, worked out and checked before a byte is sent. */
export interface PutPlan {
  files: PutFile[];
  emptyFolders: string[];
  overwrite: boolean;
}

/** A local file or folder as it was before the put read it, and where it goes. */
export interface Origin extends LocalEntry {
  localPath: string;
}

/** With each folder before its contents. */
type TracedPlan = PutPlan & { origins: Origin[] };

/** `sources` are local paths or patterns, or `-` for standard input. */
export async function planPut(
  client: Client,
  sources: string[],
  given: string,
  overwrite: boolean,
): Promise<TracedPlan> {
  const plan: TracedPlan = { files: [], emptyFolders: [], overwrite, origins: [] };
  const target = await client.resolve(given);
  const existing = await client.find(target);
  if (sources.includes('-')) {
    if (sources.length > 1)
      throw new HyraxError('EINVAL', 'standard input must be the only source');
    checkTarget(target, 'file', existing, overwrite);
    await checkParents(client, target);
    plan.files.push({ path: target, size: undefined, open: () => process.stdin });
    return plan;
  }

  const entries = (
    await Promise.all(sources.map((source) => glob(localTree, ownPathOf(source))))
  ).flat();
  const isFolder = existing?.type === 'directory' || entries.length > 1 || given.endsWith('/');
  const taken = new Set<string>();
  for (const entry of entries) {
    const path = isFolder ? posix.join(target, basename(entry.path)) : target;
    if (taken.has(path)) throw pathError('EEXIST', path, 'Two of the sources have that name');
    // All go into one folder, so the first has the parents of all.
    if (taken.size === 0) await checkParents(client, path);
    taken.add(path);
    await addTree(client, plan, entry, path, existing && (await client.find(path)));
  }
  return plan;
}

async function addTree(
  client: Client,
  plan: TracedPlan,
  entry: LocalEntry,
  path: string,
  existing: FileStatus | undefined,
): Promise<void> {
  checkTarget(path, entry.type, existing, plan.overwrite);
  plan.origins.push({ ...entry, localPath: entry.path, path });
  if (entry.type === 'file') {
    const highWaterMark = Math.min(IO_BYTES, entry.size || IO_BYTES);
    plan.files.push({
      path,
      size: entry.size,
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
    isEmpty = false;
  }
  if (isEmpty) plan.emptyFolders.push(path);
}

function checkTarget(
  path: string,
  type: FileStatus['type'],
  existing: FileStatus | undefined,
  overwrite: boolean,
): void {
  namesOf(path);
  if (!existing) return;
  if (existing.type !== type) throw pathError(type === 'file' ? 'EISDIR' : 'ENOTDIR', path);
  if (!overwrite) throw pathError('EEXIST', path, 'Add -f to replace it');
}

async function checkParents(client: Client, path: string): Promise<void> {
  const parent = posix.dirname(path);
  const existing = await client.find(parent);
  if (!existing) return checkParents(client, parent);
  if (existing.type === 'file') throw pathError('ENOTDIR', parent);
}

/** No file appears until all have been stored, so a source that cannot be read changes nothing. */
export async function put(
  client: Client,
  upload: Upload,
  { files, emptyFolders, overwrite }: PutPlan,
  layout: Layout,
  onStored?: (bytes: number) => void,
): Promise<void> {
  for (const { size = 0 } of files) checkChunkCount(size, layout.chunkSize);
  const mode = overwrite ? 'overwrite' : 'create';
  if (files.length > 0) await upload.check(files[0].path, mode);
  const write = async ({ path, permission, open }: PutFile) => ({
    path,
    permission,
    ...(await upload.write(open(), layout, onStored)),
  });
  const writeBatch = async (batch: PutFile[]) =>
    mapConcurrently(
      await mapConcurrently(batch, SMALL_FILES_AT_ONCE, readAhead),
      TINY.files,
      write,
    );
  const sized = (above: number, most: number): PutFile[] =>
    files.filter(({ size = Number.MAX_VALUE }) => size > above && size <= most);
  const batches = batchesOf(sized(-1, TINY.fileBytes), TINY.files);
  const written = [
    ...(await mapConcurrently(batches, TINY.atOnce, writeBatch)).flat(),
    ...(await mapConcurrently(sized(TINY.fileBytes, IO_BYTES), SMALL_FILES_AT_ONCE, write)),
    // Each file under way holds up to a chunk in memory, so large ones go one at a time.
    ...(await mapConcurrently(sized(IO_BYTES, Number.MAX_VALUE), 1, write)),
  ];
  for (const batch of batchesOf(written, MAX_BATCH)) {
    await upload.commit(batch, { mode, parents: true });
  }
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
