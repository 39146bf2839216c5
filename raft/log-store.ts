import { join } from 'node:path';
import { type Database, openDatabase } from '../base/disk/sqlite.ts';
import { LOG_FILE } from '../protocol/masters.ts';
import type { Entry, Position, Promises } from './core/events.ts';
import { isBefore, Log } from './core/log.ts';
import { UNJOINED } from './core/raft.ts';

/** One entry for each format version of the log's database. Never change a released one. */
const MIGRATIONS = [
  `
  CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;
  CREATE TABLE entries (position INTEGER PRIMARY KEY, term INTEGER NOT NULL, data TEXT NOT NULL) STRICT;
  `,
];

/** What the Raft core has stored. Each change is synced before its method returns. */
export class LogStore {
  readonly #db: Database;
  readonly #sql;
  readonly #atomically: (work: () => void) => void;

  /** `unjoined` is where the log ends if it is new. */
  constructor(dir: string, unjoined: Position) {
    const db = openDatabase(join(dir, LOG_FILE), MIGRATIONS);
    this.#db = db;
    this.#atomically = db.transaction((work: () => void) => work());
    this.#sql = {
      get: db.prepare<[string], string>('SELECT value FROM state WHERE name = ?').pluck(),
      set: db.prepare('INSERT OR REPLACE INTO state VALUES (?, ?)'),
      all: db.prepare<[], Entry>('SELECT term, data FROM entries ORDER BY position'),
      add: db.prepare('INSERT INTO entries VALUES (?, ?, ?)'),
      dropFrom: db.prepare('DELETE FROM entries WHERE position >= ?'),
      dropUpTo: db.prepare('DELETE FROM entries WHERE position <= ?'),
    };
    if (!this.#get('base')) this.compact(unjoined);
  }

  load(): { promises: Promises | undefined; log: Log } {
    const log = new Log(this.#get('base') as Position, this.#sql.all.all());
    return { promises: this.#get('promises') as Promises | undefined, log };
  }

  promise(promises: Promises): void {
    this.#sql.set.run('promises', JSON.stringify(promises));
  }

  replaceFrom(index: number, entries: Entry[]): void {
    this.#atomically(() => {
      this.#sql.dropFrom.run(index);
      for (const [at, { term, data }] of entries.entries())
        this.#sql.add.run(index + at, term, data);
    });
  }

  /** Drops the entries up to a new base, or with `dropsAll` every one. */
  compact(base: Position, dropsAll = false): void {
    this.#atomically(() => {
      this.#sql.dropUpTo.run(dropsAll ? Number.MAX_SAFE_INTEGER : base.index);
      this.#sql.set.run('base', JSON.stringify(base));
    });
  }

  /**
   * Drops the log, and makes this master as one with a new disk that must reach `floor`. So a crash
   * while its databases are being replaced does no harm. Returns whether it had brought data of its own.
   */
  unjoin(floor: Position): boolean {
    const [base, promises] = [this.#get('base') as Position, this.#get('promises') as Promises];
    this.#atomically(() => {
      if (isBefore(promises.floor, floor)) this.promise({ ...promises, floor });
      this.compact(UNJOINED.empty, true);
    });
    return base.index === UNJOINED.withData.index;
  }

  close(): void {
    this.#db.close();
  }

  #get(name: 'base' | 'promises'): unknown {
    return JSON.parse(this.#sql.get.get(name) ?? 'null') ?? undefined;
  }
}
