// The only file that calls DuckDB. Nothing imports this file until a DataFrame is used.
import {
  type DuckDBConnection,
  DuckDBInstance,
  type DuckDBType,
  DuckDBTypeId,
  type DuckDBValue,
} from '@duckdb/node-api';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import { literal } from './quoting.ts';
import type { Column, Type } from './types.ts';

/** DuckDB has refused a query, or failed in it. */
export class SqlError extends HyraxError {
  constructor(message: string) {
    super('EINVAL', message);
  }
}

export class Database {
  readonly #instance: DuckDBInstance;
  readonly #connection: DuckDBConnection;

  private constructor(instance: DuckDBInstance, connection: DuckDBConnection) {
    this.#instance = instance;
    this.#connection = connection;
  }

  /** It has one thread, and can reach no file outside `dir`. With no `spillDir`, it never spills. */
  static async open(dir: string, memoryBytes: number, spillDir = ''): Promise<Database> {
    const instance = await DuckDBInstance.create(':memory:', {
      threads: '1',
      memory_limit: `${Math.floor(memoryBytes)}B`,
      temp_directory: spillDir,
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      enable_external_file_cache: 'false',
      // By default it keeps what it has freed, and half a million rows on their way to folders.
      allocator_flush_threshold: '8MB',
      allocator_bulk_deallocation_flush_threshold: '8MB',
    });
    const database = new Database(instance, await instance.connect());
    await database.run(`
      SET GLOBAL TimeZone = 'UTC';
      SET GLOBAL partitioned_write_flush_threshold = 65536;
      SET allowed_directories = [${literal(dir)}];
      SET enable_external_access = false`);
    return database;
  }

  /** Another connection, whose temporary tables go when it is closed. */
  async connect(): Promise<Database> {
    return new Database(this.#instance, await this.#instance.connect());
  }

  close(): void {
    this.#connection.closeSync();
  }

  async run(sql: string): Promise<void> {
    await this.#connection.run(sql).catch(refusal);
  }

  /** A small result, as JavaScript's own values. */
  async rows<Row extends unknown[]>(sql: string, ...texts: string[]): Promise<Row[]> {
    const reader = await this.#connection.runAndReadAll(sql, texts).catch(refusal);
    return reader.getRowsJS() as Row[];
  }

  /** A result of any size, a few thousand rows at a time. */
  async *stream(sql: string): AsyncGenerator<DuckDBValue[][]> {
    // An error in mid-stream would look like the end of the rows, so they are all computed first.
    await this.run(`CREATE OR REPLACE TEMP TABLE "#result" AS ${sql}`);
    const result = await this.#connection.stream('FROM "#result"').catch(refusal);
    for await (const chunk of result) yield chunk.getRows();
  }

  /** What a query would give, without running it. */
  async columnsOf(sql: string): Promise<Column[]> {
    const statement = await this.#connection.prepare(sql).catch(refusal);
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => ({
        name: statement.columnName(index),
        type: typeOf(statement.columnType(index)),
      }));
    } finally {
      statement.destroySync();
    }
  }
}

function typeOf(type: DuckDBType): Type {
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return { list: typeOf(type.valueType) };
    case DuckDBTypeId.MAP:
      return { key: typeOf(type.keyType), value: typeOf(type.valueType) };
    case DuckDBTypeId.STRUCT:
      return {
        fields: type.entryNames.map((name, at) => ({ name, type: typeOf(type.entryTypes[at]) })),
      };
    default:
      return type.alias ?? type.toString();
  }
}

/** The line that DuckDB quotes is from SQL that we made, and would only mislead. */
function refusal(error: unknown): never {
  const message = messageOf(error)
    .replace(/\s*\nLINE \d+:.*/s, '')
    .replace(/^Failed to \w+ statements?: /, '');
  if (message.startsWith('Out of Memory')) {
    throw new HyraxError('ELIMIT', `${message.split('\n')[0]}. Raise --executor-memory`);
  }
  throw new SqlError(message.trim());
}
