// What put and get do on the caller's own disk, beyond copying.
import { chmod, lstat, mkdir, rmdir, stat, unlink, utimes } from 'node:fs/promises';
import { dirname, resolve, sep } from 'node:path';
import type { Client } from '../client/client.ts';
import { type Copy, saveWhole } from '../client/get.ts';
import { localTree } from '../client/local-tree.ts';
import type { Origin } from '../client/put.ts';
import { HyraxError } from '../protocol/errors.ts';
import { pathError } from '../protocol/paths.ts';
import { type Attributes, accessTimeOf, type FileStatus } from '../protocol/storage.ts';
import { expand, forEach } from './paths.ts';

export interface MergeOptions {
  nl?: boolean;
  skipEmptyFile?: boolean;
}

/**
 * The times and modes of local files, to be taken before reading them changes their access time.
 * A folder comes after its contents, here and below, since its mode may shut us out.
 */
export function attributesOf(origins: Origin[]): Promise<(Attributes & { path: string })[]> {
  const whole = (ms: number): number => Math.max(0, Math.floor(ms));
  return Promise.all(
    origins.toReversed().map(async ({ localPath, path }) => {
      const { mode, mtimeMs, atimeMs } = await stat(localPath);
      return { path, mode: mode & 0o1777, modifiedMs: whole(mtimeMs), accessedMs: whole(atimeMs) };
    }),
  );
}

export async function keepOnDisk(copies: Copy[]): Promise<void> {
  for (const copy of copies.toReversed()) {
    await utimes(copy.localPath, new Date(accessTimeOf(copy)), new Date(copy.modifiedMs));
    await chmod(copy.localPath, copy.mode);
  }
}

/** Removes only what was stored: not what has appeared or changed since, nor what a link leads to. */
export async function removeOrigins(origins: Origin[]): Promise<void> {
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

export async function merge(
  client: Client,
  patterns: string[],
  given: string,
  { nl, skipEmptyFile }: MergeOptions,
  drafts: Set<string>,
): Promise<void> {
  const files: FileStatus[] = [];
  for (const pattern of patterns) {
    for (const match of await expand(client, pattern)) {
      for await (const entry of match.type === 'file' ? [match] : client.list(match.path)) {
        if (entry.type === 'file') files.push(entry);
      }
    }
  }
  async function* content(): AsyncGenerator<Buffer> {
    for (const { path } of files) {
      const file = await client.open(path);
      yield* client.read(file);
      if (nl && (file.size > 0 || !skipEmptyFile)) yield Buffer.from('\n');
    }
  }
  const target = resolve(given);
  if ((await localTree.find(target))?.type === 'directory') throw pathError('EISDIR', target);
  await mkdir(dirname(target), { recursive: true });
  await saveWhole(target, content(), drafts);
}
