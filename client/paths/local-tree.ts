import { isUtf8 } from 'node:buffer';
import type { Stats } from 'node:fs';
import { readdir, readlink, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Tree } from './tree.ts';

export type LocalEntry = Pick<FileStatus, 'path' | 'type' | 'size'> & {
  /** Only a file or a folder has one. */
  modifiedMs?: number;
  /** What it is, if reading it would fail, wait or never end. */
  special?: string;
};

const PIPE = 'a named pipe';
const DEVICE = 'a device';
const NOT_UTF8 = 'a name that is not UTF-8';

/** The caller's own disk. Links are followed. Only a listing marks what is `special`. */
export const localTree: Tree<LocalEntry> = {
  async find(path) {
    const stats = await statIfPresent(path, ['ENOENT', 'ENOTDIR']);
    return stats && { ...entryOf(path, stats), special: undefined };
  },

  async *list(folder) {
    const children = (await readdir(folder, { withFileTypes: true, encoding: 'buffer' }))
      .map((child) => ({ child, path: join(folder, child.name.toString()) }))
      .sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const { child, path } of children) {
      const entry = isUtf8(child.name) ? await examine(path) : special(path, NOT_UTF8);
      const isLoop = entry?.type === 'directory' && child.isSymbolicLink() && (await loops(path));
      if (entry) yield isLoop ? special(path, 'a link to a folder that holds it') : entry;
    }
  },
};

/**
 * As `localTree`, for what is to be read: it marks what is named outright too. With `takesStreams`
 * that may be a pipe or a device, as `/dev/stdin` and a shell's `<(…)` are.
 */
export function localSources(takesStreams: boolean): Tree<LocalEntry> {
  return {
    list: localTree.list,
    async find(path) {
      const entry = await examine(path);
      // Node has put this character in place of the bytes of an argument that it could not decode.
      if (!entry) return path.includes('\ufffd') ? special(path, NOT_UTF8) : undefined;
      const isStream = entry.special === PIPE || entry.special === DEVICE;
      return isStream && takesStreams ? { ...entry, special: undefined } : entry;
    },
  };
}

export function refuseSpecial(entries: LocalEntry[], remedy = 'Move it, or leave it out'): void {
  const [first, ...others] = entries.filter(({ special }) => special);
  if (!first) return;
  const more = others.length > 0 ? `, nor can ${others.length} more` : '';
  throw new HyraxError(
    'EINVAL',
    `\`${first.path}' is ${first.special}, so it cannot be copied${more}. ${remedy}`,
  );
}

async function examine(path: string): Promise<LocalEntry | undefined> {
  const stats = await statIfPresent(path, ['ENOENT', 'ENOTDIR', 'ELOOP']);
  if (stats) return entryOf(path, stats);
  return readlink(path).then(
    (target) => special(path, `a broken link to ${target}`),
    () => undefined,
  );
}

function statIfPresent(path: string, absences: string[]): Promise<Stats | undefined> {
  return stat(path).catch((error: unknown) => {
    if (absences.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  });
}

function entryOf(path: string, stats: Stats): LocalEntry {
  if (!stats.isFile() && !stats.isDirectory()) {
    return special(path, stats.isFIFO() ? PIPE : stats.isSocket() ? 'a socket' : DEVICE);
  }
  const type = stats.isFile() ? 'file' : 'directory';
  return { path, type, size: stats.size, modifiedMs: stats.mtimeMs };
}

function special(path: string, what: string): LocalEntry {
  return { path, type: 'file', size: 0, special: what };
}

/** Whether a link leads to one of the folders along its own path. */
async function loops(link: string): Promise<boolean> {
  const target = await stat(link, { bigint: true });
  for (let path = link; path !== dirname(path); path = dirname(path)) {
    const { dev, ino } = await stat(dirname(path), { bigint: true });
    if (dev === target.dev && ino === target.ino) return true;
  }
  return false;
}
