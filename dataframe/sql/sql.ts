import { Database } from './database.ts';
import { type Functions, functionsOf } from './functions.ts';
import { Parser } from './parser.ts';
import type { Query } from './syntax.ts';
import { type Column, emptyTable, withTables } from './types.ts';

/** The driver's DuckDB. It holds no rows: it parses, checks types and reads footers. */
export interface Sql {
  database: Database;
  parser: Parser;
  functions: Functions;
  /** The words that name a column only in quotes, in lower case. */
  keywords: Set<string>;
}

export async function openSql(dir: string, memoryBytes: number): Promise<Sql> {
  const database = await Database.open(dir, memoryBytes);
  const keywords = await database.rows<[string]>(
    "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category IN ('reserved', 'type_function')",
  );
  return {
    database,
    parser: new Parser(database),
    functions: await functionsOf(database),
    keywords: new Set(keywords.flat()),
  };
}

/** The columns of a query whose tables are these. */
export async function columnsOfQuery(
  { database, parser }: Sql,
  query: Query,
  tables: Iterable<{ name: string; columns: Column[] }>,
): Promise<Column[]> {
  const empty = Array.from(tables, ({ name, columns }): [string, string] => [
    name,
    emptyTable(columns),
  ]);
  return database.columnsOf(withTables(empty, await parser.sqlOf(query)));
}
