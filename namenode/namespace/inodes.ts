import type { Database } from '../../base/disk/sqlite.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import { LISTED_COLUMNS, type ListedRow } from '../../protocol/listing.ts';
import type { FileStatus } from '../../protocol/storage.ts';

export interface Inode extends Omit<FileStatus, 'path'> {
  id: number;
  parent: number;
  name: string;
}

/** The parent of the root. */
export const NO_PARENT = 0;
/** The parent of removed trees, until garbage.ts has deleted them. */
export const GARBAGE = -1;
const CACHED_FOLDERS = 10_000;

export function statusOf(inode: Inode, path: string): FileStatus {
  const { type, size, replication, chunkSize, owner, group, mode, modifiedMs, accessedMs } = inode;
  return { path, type, size, replication, chunkSize, owner, group, mode, modifiedMs, accessedMs };
}

/** Selects each row as one string, which is parsed faster than the driver builds an object. */
const SELECT_INODES = `SELECT json_array(${LISTED_COLUMNS}, id, parent) FROM inodes`;

/** Spelled out, as in `entriesOf`: spreading an object that both shared would slow every listing. */
function parseInode(json: string): Inode {
  const row = JSON.parse(json) as [...ListedRow, id: number, parent: number];
  const [
    name,
    type,
    size,
    replication,
    chunkSize,
    owner,
    group,
    mode,
    modifiedMs,
    accessedMs,
    id,
    parent,
  ] = row;
  return {
    id,
    parent,
    name,
    type,
    size,
    replication,
    chunkSize,
    owner,
    group,
    mode,
    modifiedMs,
    accessedMs,
  };
}

function parseIfFound(json: string | undefined): Inode | undefined {
  return json === undefined ? undefined : parseInode(json);
}

/** The rows of the tree. Its rules are in tree.ts. */
export class Inodes {
  readonly #db: Database;
  readonly #sql;
  /** The folders that paths have led through since the last change, by parent and name. */
  readonly #folderCache = new Map<string, Inode>();

  constructor(db: Database) {
    this.#db = db;
    const texts = <Bound extends unknown[]>(sql: string) => db.prepare<Bound, string>(sql).pluck();
    this.#sql = {
      byId: texts<[number]>(`${SELECT_INODES} WHERE id = ?`),
      child: texts<[number, string]>(`${SELECT_INODES} WHERE parent = ? AND name = ?`),
      children: texts<[number, string, number]>(
        `${SELECT_INODES} WHERE parent = ? AND name > ? ORDER BY name LIMIT ?`,
      ),
      subfolders: texts<[number]>(
        `${SELECT_INODES} INDEXED BY folders WHERE parent = ? AND type = 'directory'`,
      ),
      othersChild: texts<[number, string]>(
        `${SELECT_INODES} WHERE parent = ? AND owner != ? LIMIT 1`,
      ),
      listing: texts<[number, string]>(
        `SELECT json_group_array(json_array(${LISTED_COLUMNS})) FROM
           (SELECT * FROM inodes WHERE parent = ? AND name > ? ORDER BY name LIMIT ${MAX_BATCH})`,
      ),
      longestName: texts<[number]>(
        'SELECT name FROM inodes WHERE parent = ? ORDER BY length(CAST(name AS BLOB)) DESC LIMIT 1',
      ),
      count: db
        .prepare<[number, string], number>(
          'SELECT count(*) FROM inodes WHERE parent = ? AND name > ?',
        )
        .pluck(),
      insert: db.prepare(
        `INSERT INTO inodes VALUES (NULL, :parent, :name, :type, :size, :replication, :chunkSize,
           :owner, :group, :mode, :modifiedMs, :accessedMs)`,
      ),
      update: db.prepare(
        `UPDATE inodes SET size = :size, replication = :replication, chunkSize = :chunkSize,
           owner = :owner, "group" = :group, mode = :mode, modifiedMs = :modifiedMs,
           accessedMs = :accessedMs WHERE id = :id`,
      ),
      move: db.prepare('UPDATE inodes SET parent = ?, name = ? WHERE id = ?'),
      touch: db.prepare('UPDATE inodes SET modifiedMs = ? WHERE id = ?'),
      delete: db.prepare('DELETE FROM inodes WHERE id = ?'),
    };
  }

  byId(id: number): Inode | undefined {
    return parseIfFound(this.#sql.byId.get(id));
  }

  subfolders(parent: number): Inode[] {
    return this.#sql.subfolders.all(parent).map(parseInode);
  }

  longestName(parent: number): string | undefined {
    return this.#sql.longestName.get(parent);
  }

  /** Some child that is not this user's. */
  othersChild(parent: number, user: string): Inode | undefined {
    return parseIfFound(this.#sql.othersChild.get(parent, user));
  }

  countChildren(parent: number, after = ''): number {
    return this.#sql.count.get(parent, after) as number;
  }

  isEmpty(parent: number): boolean {
    return this.children(parent, '', 1).length === 0;
  }

  child(parent: number, name: string): Inode | undefined {
    const key = `${parent}/${name}`;
    const known = this.#folderCache.get(key);
    if (known) return known;
    const inode = parseIfFound(this.#sql.child.get(parent, name));
    // What a transaction sees may yet be rolled back.
    if (inode?.type === 'directory' && !this.#db.inTransaction) {
      if (this.#folderCache.size >= CACHED_FOLDERS) this.#folderCache.clear();
      this.#folderCache.set(key, inode);
    }
    return inode;
  }

  /** One page of children, as the rows of a `ListingPage`. */
  listing(parent: number, after: string): string {
    return this.#sql.listing.get(parent, after) as string;
  }

  /** Children in order of name, as UTF-8 bytes. */
  children(parent: number, after: string, limit: number): Inode[] {
    return this.#sql.children.all(parent, after, limit).map(parseInode);
  }

  /** The children after `start`, read a page at a time, so the table may change between them. */
  *eachChild(parent: number, start = ''): Generator<Inode> {
    for (let after = start; ; ) {
      const page = this.children(parent, after, MAX_BATCH);
      yield* page;
      if (page.length < MAX_BATCH) return;
      after = page[page.length - 1].name;
    }
  }

  insert(fields: Omit<Inode, 'id'>): Inode {
    const id = Number(this.#sql.insert.run(fields).lastInsertRowid);
    this.#touch(fields.parent);
    return { id, ...fields };
  }

  /** Saves all but its place in the tree. */
  update(inode: Inode): void {
    this.#folderCache.clear();
    this.#sql.update.run(inode);
  }

  move(inode: Inode, parent: number, name: string): void {
    this.#sql.move.run(parent, name, inode.id);
    this.#touch(inode.parent);
    this.#touch(parent);
  }

  delete(inode: Inode): void {
    this.#sql.delete.run(inode.id);
    this.#touch(inode.parent);
  }

  #touch(id: number): void {
    this.#folderCache.clear();
    this.#sql.touch.run(Date.now(), id);
  }
}
