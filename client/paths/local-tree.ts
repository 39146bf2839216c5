import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../protocol/errors.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { Tree } from './tree.ts';

export type LocalEntry = Pick<FileStatus, 'path' | 'type' | 'size'> & { modifiedMs?: number };

/** The caller's own disk. Links are followed. */
export const localTree: Tree<LocalEntry> = {
  async find(path) {
    try {
      const stats = await stat(path);
      const type = stats.isDirectory() ? 'directory' : 'file';
      return { path, type, size: stats.size, modifiedMs: stats.mtimeMs };
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  },

  async *list(path) {
    for (const name of (await readdir(path)).sort()) {
      // A link to nowhere is listed as a file, so that whoever reads it hears of the fault.
      const child = join(path, name);
      yield (await localTree.find(child)) ?? { path: child, type: 'file', size: 0 };
    }
  },
};
