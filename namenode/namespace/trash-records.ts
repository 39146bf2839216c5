import type { Database } from '../../base/disk/sqlite.ts';
import { MAX_BATCH, ROWS_PER_STEP } from '../../protocol/limits.ts';
import type { TrashEntry, TrashTotals } from '../../protocol/storage.ts';
import type { Garbage } from './garbage.ts';
import { type Inode, type Inodes, TRASH } from './inodes.ts';
import type { Entry } from './permissions.ts';

export interface TrashRow extends Omit<TrashEntry, 'size' | 'type'> {
  inode: number;
}

export interface Retention {
  /** How long what a user has removed is kept. With 0 there is no trash. */
  removedMs: number;
  /** How long merged chunks are kept for the backups that still name them. */
  mergedMs: number;
}

/** With `:user` null, everybody's. An entry with no user holds merged chunks, and is never shown. */
const IS_SHOWN = 'user = coalesce(:user, user)';

/**
 * What has been removed and is still kept. Each entry is a file or a whole tree, moved under `TRASH`
 * as it was. No path leads there, so listings, counts and quotas do not see it.
 */
export class TrashRecords {
  readonly retention: Retention;
  readonly #inodes: Inodes;
  readonly #garbage: Garbage;
  readonly #sql;

  constructor(db: Database, inodes: Inodes, garbage: Garbage, retention: Retention) {
    this.retention = retention;
    this.#inodes = inodes;
    this.#garbage = garbage;
    const rows = (rest: string) => db.prepare<[object], TrashRow>(`SELECT * FROM trash ${rest}`);
    this.#sql = {
      add: db.prepare('INSERT INTO trash VALUES (NULL, ?, ?, ?, ?)'),
      delete: db.prepare('DELETE FROM trash WHERE id = ?'),
      count: db.prepare<[], number>('SELECT count(user) FROM trash').pluck(),
      below: rows(
        `WHERE id < :before AND ${IS_SHOWN} AND substr(path || '/', 1, length(:prefix)) = :prefix
         ORDER BY id DESC LIMIT ${MAX_BATCH}`,
      ),
      at: rows(`WHERE path = :path AND ${IS_SHOWN}`),
      oldest: rows(`ORDER BY removedMs LIMIT ${MAX_BATCH}`),
      expired: rows(
        `WHERE removedMs <= max(:removed, :merged) AND removedMs <= iif(user IS NULL, :merged, :removed)
         LIMIT ${MAX_BATCH}`,
      ),
      upTo: rows(`WHERE id <= :last AND (:user IS NULL OR user = :user) LIMIT ${MAX_BATCH}`),
      last: db.prepare<[], number>('SELECT coalesce(max(id), 0) FROM trash').pluck(),
    };
  }

  get isOn(): boolean {
    return this.retention.removedMs > 0;
  }

  get lastId(): number {
    return this.#sql.last.get() as number;
  }

  totals(): TrashTotals {
    const { bytes, space } = this.#inodes.usage.ofFolder(TRASH);
    const entries = this.#sql.count.get() as number;
    return { keepMs: this.retention.removedMs, entries, bytes, space };
  }

  /** Takes something out of its folder on a user's behalf: into the trash, if there is one. */
  take(entry: Entry, user: string): void {
    if (this.isOn) this.add(entry, user);
    else this.#garbage.discard(entry.inode);
  }

  add({ inode, path }: Entry, user: string | null): void {
    this.#inodes.move(inode, TRASH, String(inode.id));
    this.#sql.add.run(inode.id, path, user, Date.now());
  }

  /** Forgets an entry whose inode has been moved elsewhere. */
  forget({ id }: TrashRow): void {
    this.#sql.delete.run(id);
  }

  inodeOf({ inode }: TrashRow): Inode {
    return this.#inodes.byId(inode) as Inode;
  }

  /** One page of the entries that were at or below a path, newest first. */
  below(path: string, user: string | null, before: number): TrashRow[] {
    return this.#sql.below.all({ prefix: path === '/' ? path : `${path}/`, user, before });
  }

  at(path: string, user: string | null): TrashRow[] {
    return this.#sql.at.all({ path, user });
  }

  oldest(): TrashRow[] {
    return this.#sql.oldest.all({});
  }

  expired(): TrashRow[] {
    const { removedMs, mergedMs } = this.retention;
    const now = Date.now();
    // A clock that has been set back must not keep a trash that is off from emptying.
    const removed = this.isOn ? now - removedMs : Number.MAX_SAFE_INTEGER;
    return this.#sql.expired.all({ removed, merged: now - Math.max(removedMs, mergedMs) });
  }

  /** Some of a user's entries, or of all, that are no newer than the entry `last`. */
  upTo(last: number, user: string | null): TrashRow[] {
    return this.#sql.upTo.all({ last, user });
  }

  /** Deletes entries for good, until one step is used up or `space` is freed. Returns what it freed. */
  purge(entries: TrashRow[], space = Number.POSITIVE_INFINITY): number {
    let [rows, freed] = [0, 0];
    for (const entry of entries) {
      if (rows >= ROWS_PER_STEP || freed >= space) break;
      const inode = this.inodeOf(entry);
      freed += this.#inodes.usage.of(inode).space;
      rows += 1 + this.#garbage.discard(inode);
      this.forget(entry);
    }
    return freed;
  }
}
