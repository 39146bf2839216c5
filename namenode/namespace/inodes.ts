import type { Database } from '../../base/disk/sqlite.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import { LISTED_COLUMNS, type ListedRow } from '../../protocol/listing.ts';
import { SNAPSHOT_FOLDER } from '../../protocol/paths.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import { Usage } from './usage.ts';

export interface Inode extends Omit<FileStatus, 'path'> {
  id: number;
  parent: number;
  name: string;
  /** With the id, a file's version: the bytes of one version only ever gain an end. */
  truncations: number;
  /** In a snapshot, the id of the inode that this is a copy of. A copy never changes. */
  origin: number | null;
}

// The parents of what no folder holds.
/** Of the root. */
export const NO_PARENT = 0;
/** Of removed trees, until garbage.ts has deleted them. */
export const GARBAGE = -1;
/** Of removed trees that can still be restored. */
export const TRASH = -2;
/** Of the holders of snapshots. Each is named by the id of the folder whose `.snapshot` it is. */
export const SNAPSHOTS = -3;
/** Of snapshots that are still being made. */
export const DRAFTS = -4;

const CACHED_FOLDERS = 10_000;

export function nameOf({ parent, name }: Inode): string {
  return parent === SNAPSHOTS ? SNAPSHOT_FOLDER : name;
}

export function statusOf(inode: Inode, path: string): FileStatus {
  const { type, size, replication, chunkSize, owner, group, mode, modifiedMs, accessedMs } = inode;
  return { path, type, size, replication, chunkSize, owner, group, mode, modifiedMs, accessedMs };
}

/** Selects each row as one string, which is parsed faster than the driver builds an object. */
const SELECT_INODES = `SELECT json_array(${LISTED_COLUMNS}, id, parent, truncations, origin) FROM inodes`;

/** Spelled out, as in `entriesOf`: spreading an object that both shared would slow every listing. */
function parseInode(json: string): Inode {
  const row = JSON.parse(json) as [
    ...ListedRow,
    id: number,
    parent: number,
    truncations: number,
    origin: number | null,
  ];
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
    truncations,
    origin,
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
    truncations,
    origin,
  };
}

function parseIfFound(json: string | undefined): Inode | undefined {
  return json === undefined ? undefined : parseInode(json);
}

/** The rows of the tree. Its rules are in tree.ts. */
export class Inodes {
  readonly usage: Usage;
  /** Told of each name that is added, changed or taken away, inside that change. */
  readonly watchers = new Set<(folder: number, name: string) => void>();
  readonly #db: Database;
  readonly #sql;
  /** The folders that paths have led through since the last commit, by parent and name. */
  readonly #folderCache = new Map<string, Inode>();

  constructor(db: Database) {
    this.#db = db;
    this.usage = new Usage(db);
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
           :owner, :group, :mode, :modifiedMs, :accessedMs, :truncations, :origin)`,
      ),
      update: db.prepare(
        `UPDATE inodes SET size = :size, replication = :replication, chunkSize = :chunkSize,
           owner = :owner, "group" = :group, mode = :mode, modifiedMs = :modifiedMs,
           accessedMs = :accessedMs, truncations = :truncations WHERE id = :id`,
      ),
      move: db.prepare('UPDATE inodes SET parent = ?, name = ? WHERE id = ?'),
      touch: db.prepare('UPDATE inodes SET modifiedMs = ? WHERE id = ? AND origin IS NULL'),
      delete: db.prepare('DELETE FROM inodes WHERE id = ?'),
    };
  }

  byId(id: number): Inode | undefined {
    return parseIfFound(this.#sql.byId.get(id));
  }

  /** The folder that a path to this inode leads through. */
  parentOf({ parent, name }: Inode): Inode | undefined {
    return this.byId(parent === SNAPSHOTS ? Number(name) : parent);
  }

  /** A folder's `.snapshot`, if it allows snapshots. */
  holderOf(folder: number): Inode | undefined {
    return this.child(SNAPSHOTS, String(folder));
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
    // What a transaction sees may differ, and may yet be rolled back.
    const isCommitted = !this.#db.inTransaction;
    const known = isCommitted && this.#folderCache.get(key);
    if (known) return known;
    const inode = parseIfFound(this.#sql.child.get(parent, name));
    if (inode?.type === 'directory' && isCommitted) {
      if (this.#folderCache.size >= CACHED_FOLDERS) this.#folderCache.clear();
      this.#folderCache.set(key, inode);
    }
    return inode;
  }

  /** To be called after each commit. */
  forgetFolders(): void {
    this.#folderCache.clear();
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
    const inode = { ...fields, id: Number(this.#sql.insert.run(fields).lastInsertRowid) };
    if (inode.type === 'directory') this.usage.openFolder(inode.id);
    this.usage.charge(inode.parent, { to: this.usage.of(inode) });
    this.#touch(inode.parent, inode.name);
    return inode;
  }

  /** Saves all but its place in the tree. */
  update(inode: Inode): void {
    const old = this.byId(inode.id) as Inode;
    this.#sql.update.run(inode);
    this.usage.charge(old.parent, { from: this.usage.of(old), to: this.usage.of(inode) });
    for (const watcher of this.watchers) watcher(old.parent, old.name);
  }

  move(inode: Inode, parent: number, name: string): void {
    const totals = this.usage.of(inode);
    this.#sql.move.run(parent, name, inode.id);
    this.usage.charge(inode.parent, { from: totals });
    this.usage.charge(parent, { to: totals });
    this.#touch(inode.parent, inode.name);
    this.#touch(parent, name);
  }

  /** Deletes a file, and takes it out of its folder's totals. */
  unlink(file: Inode): void {
    this.usage.charge(file.parent, { from: this.usage.of(file) });
    this.#touch(file.parent, file.name);
    this.delete(file);
  }

  /** Deletes a row of the garbage, whose totals and times no longer matter. */
  delete({ id, type }: Inode): void {
    this.#sql.delete.run(id);
    if (type === 'directory') this.usage.closeFolder(id);
  }

  /** A name in a folder has come or gone, which changes the folder's time. */
  #touch(folder: number, name: string): void {
    this.#sql.touch.run(Date.now(), folder);
    for (const watcher of this.watchers) {
      watcher(folder, name);
      const touched = this.byId(folder);
      if (touched) watcher(touched.parent, touched.name);
    }
  }
}
