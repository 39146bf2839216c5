import type { Database } from '../../base/disk/sqlite.ts';
import { childPath } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkId } from '../../protocol/storage.ts';
import type { ChunkName } from '../../protocol/views.ts';
import { Inodes, NO_PARENT } from './inodes.ts';
import { may } from './permissions.ts';

/** Finds a chunk's file and index. Undefined unless the user can reach and read that file. */
export type Namer = (chunk: ChunkId) => ChunkName | undefined;

/** From a chunk to its place in a file, and back. */
export class ChunkNames {
  readonly #inodes: Inodes;
  readonly #sql;

  constructor(db: Database) {
    this.#inodes = new Inodes(db);
    this.#sql = {
      place: db.prepare<[ChunkId], { file: number; position: number }>(
        'SELECT file, position FROM chunks WHERE id = ?',
      ),
      range: db
        .prepare<[number, number, number], ChunkId>(
          'SELECT id FROM chunks WHERE file = ? AND position >= ? ORDER BY position LIMIT ?',
        )
        .pluck(),
    };
  }

  /** Some of a file's chunks, at a cost that does not grow with the file. */
  rangeOf(file: number, from: number, count: number): ChunkId[] {
    return this.#sql.range.all(file, from, count);
  }

  /** It remembers the paths that it has found, so it is good for one request. */
  namerFor(who: Identity): Namer {
    const paths = new Map<number, string | undefined>();
    const find = (id: number): string | undefined => {
      const inode = this.#inodes.byId(id);
      if (!inode || !may(who, 'read', inode)) return undefined;
      if (inode.type === 'directory' && !may(who, 'enter', inode)) return undefined;
      if (inode.parent === NO_PARENT) return '/';
      const folder = pathOf(inode.parent);
      return folder && childPath(folder, inode.name);
    };
    const pathOf = (id: number): string | undefined => {
      if (!paths.has(id)) paths.set(id, find(id));
      return paths.get(id);
    };
    return (chunk) => {
      const place = this.#sql.place.get(chunk);
      const path = place && pathOf(place.file);
      return place && path ? { path, index: place.position } : undefined;
    };
  }
}
