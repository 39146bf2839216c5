// A SQLite database that changes only by entries of the log.
//
// The log holds rows, not commands, since a command reads the clock, draws ids and consults the replica
// map. The leader runs a batch, reads which rows it changed, and rolls it back. Once that entry is
// committed, every master writes those rows. So the tables never hold anything that is not committed.
import type { Database } from '../base/disk/sqlite.ts';

type Values = (string | number | null)[];
/** A row as it now is. One that has gone has only its key. */
export type RowChange = [table: string, key: Values, row?: Values];

const TABLES = `SELECT name, wr AS hasNoRowid FROM pragma_table_list
  WHERE schema = 'main' AND name NOT LIKE 'sqlite%' AND name != 'applied'`;
const COLUMNS = `SELECT '"' || name || '"' AS name, pk FROM pragma_table_info(?) ORDER BY pk`;

function statementsFor(db: Database, table: string, hasNoRowid: boolean) {
  const declared = db.prepare<[string], { name: string; pk: number }>(COLUMNS).all(table);
  // A rowid gives the order of some tables, so it is kept.
  const columns = hasNoRowid ? declared : [{ name: 'rowid', pk: 1 }, ...declared];
  const key = hasNoRowid ? columns.filter(({ pk }) => pk > 0).map(({ name }) => name) : ['rowid'];
  const names = columns.map(({ name }) => name);
  const byKey = `FROM ${table} WHERE (${key}) = (${key.map(() => '?')})`;
  return {
    key,
    read: db.prepare<[Values], Values>(`SELECT ${names} ${byKey}`).raw(),
    delete: db.prepare<[Values]>(`DELETE ${byKey}`),
    insert: db.prepare<[Values]>(
      `INSERT INTO ${table} (${names}) VALUES (${names.map(() => '?')})`,
    ),
  };
}

export class ReplicatedDatabase {
  readonly db: Database;
  readonly #tables = new Map<string, ReturnType<typeof statementsFor>>();
  readonly #sql;
  /** The last entry that it holds. */
  applied: number;
  #writer: 'batch' | 'log' | undefined;

  /** Its schema must have the table `applied`, with one row. */
  constructor(db: Database) {
    this.db = db;
    // The log is synced, and gives again whatever a power cut takes from here.
    db.pragma('synchronous = NORMAL');
    // A row that a cascade deletes would be missing from the entry that only rewrites its parent.
    db.pragma('foreign_keys = OFF');
    // Without this, a row that REPLACE deletes fires no trigger.
    db.pragma('recursive_triggers = ON');
    db.pragma('temp_store = MEMORY');
    db.exec('CREATE TEMP TABLE changed (name TEXT, key TEXT)');
    db.function('is_recording', () => {
      if (!this.#writer) throw new Error('a change was made that the log would not hold');
      return Number(this.#writer === 'batch');
    });
    const tables = db.prepare<[], { name: string; hasNoRowid: number }>(TABLES).all();
    for (const { name, hasNoRowid } of tables) this.#watch(name, hasNoRowid === 1);
    this.#sql = {
      changed: db.prepare<[], [string, string]>('SELECT DISTINCT name, key FROM changed').raw(),
      setApplied: db.prepare('UPDATE applied SET position = ?'),
    };
    this.applied = db.prepare('SELECT position FROM applied').pluck().get() as number;
  }

  /** Runs a batch and undoes it. Returns what it gave, and the rows that it changed. */
  record<Result>(batch: () => Result): [Result, RowChange[]] {
    return this.#inTransaction('ROLLBACK', () => {
      const result = batch();
      const rows = this.#sql.changed.all().map(([table, text]): RowChange => {
        const key = JSON.parse(text) as Values;
        const row = this.#table(table).read.get(key);
        return row ? [table, key, row] : [table, key];
      });
      return [result, rows];
    });
  }

  /** Returns false if it holds that entry already, as it may after a restart or a snapshot. */
  apply(index: number, rows: RowChange[]): boolean {
    if (index <= this.applied) return false;
    this.#inTransaction('COMMIT', () => {
      // All go before any comes, or two rows that swap names would clash.
      for (const [table, key] of rows) this.#table(table).delete.run(key);
      for (const [table, , row] of rows) if (row) this.#table(table).insert.run(row);
      this.#sql.setApplied.run(index);
    });
    this.applied = index;
    return true;
  }

  /** Takes what it holds as the state at that entry of a new log. */
  startAt(index: number): void {
    this.applied = 0;
    this.apply(index, []);
    this.sync();
  }

  /** Makes all that has been applied durable, so that the log need no longer hold it. */
  sync(): void {
    this.db.pragma('synchronous = FULL');
    // A commit that changes no page would not be synced.
    this.#inTransaction('COMMIT', () => {
      for (const index of [-1, this.applied]) this.#sql.setApplied.run(index);
    });
    this.db.pragma('synchronous = NORMAL');
  }

  #inTransaction<Result>(end: 'COMMIT' | 'ROLLBACK', work: () => Result): Result {
    this.#writer = end === 'ROLLBACK' ? 'batch' : 'log';
    try {
      this.db.exec('BEGIN');
      const result = work();
      this.db.exec(end);
      return result;
    } finally {
      this.#writer = undefined;
      if (this.db.inTransaction) this.db.exec('ROLLBACK');
    }
  }

  #watch(table: string, hasNoRowid: boolean): void {
    const statements = statementsFor(this.db, table, hasNoRowid);
    this.#tables.set(table, statements);
    const versions = { INSERT: ['new'], UPDATE: ['old', 'new'], DELETE: ['old'] };
    for (const [event, rows] of Object.entries(versions)) {
      const keys = rows.map(
        (row) => `('${table}', json_array(${statements.key.map((name) => `${row}.${name}`)}))`,
      );
      this.db.exec(
        `CREATE TEMP TRIGGER ${table}_${event} AFTER ${event} ON main.${table} WHEN is_recording()
         BEGIN INSERT INTO changed VALUES ${keys}; END`,
      );
    }
  }

  #table(name: string): ReturnType<typeof statementsFor> {
    return this.#tables.get(name) as ReturnType<typeof statementsFor>;
  }
}
