import { childPath } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkId } from '../../protocol/storage.ts';
import type { ChunkName } from '../../protocol/views.ts';
import type { ChunkRecords } from './chunk-records.ts';
import { type Inode, type Inodes, NO_PARENT, nameOf } from './inodes.ts';
import { may } from './permissions.ts';

/** Finds a chunk's file and index. Undefined unless the user can reach and read that file. */
export type Namer = (chunk: ChunkId) => ChunkName | undefined;

/** It remembers the paths that it has found, so it is good for one request. */
export function namerFor(
  { inodes, records }: { inodes: Inodes; records: ChunkRecords },
  who: Identity,
): Namer {
  const paths = new Map<number, string | undefined>();
  const find = (inode: Inode): string | undefined => {
    if (!may(who, 'read', inode)) return undefined;
    if (inode.type === 'directory' && !may(who, 'enter', inode)) return undefined;
    if (inode.parent === NO_PARENT) return '/';
    const folder = pathOf(inodes.parentOf(inode));
    return folder && childPath(folder, nameOf(inode));
  };
  const pathOf = (inode: Inode | undefined): string | undefined => {
    if (inode && !paths.has(inode.id)) paths.set(inode.id, find(inode));
    return inode && paths.get(inode.id);
  };
  return (id) => {
    for (const file of records.filesOf(id)) {
      const path = paths.get(file) ?? pathOf(inodes.byId(file));
      if (path) return { path, index: records.positionOf(file, [{ id }]) as number };
    }
    return undefined;
  };
}
