// From SQL to syntax trees and back. DuckDB does both; this mends what would be lost on the way.
import { type Database, SqlError } from './database.ts';
import { quoted, withoutBackticks } from './quoting.ts';
import {
  type Expression,
  isExpression,
  isFrom,
  type Query,
  rewrite,
  rewriteBelow,
  type Select,
  type Syntax,
  selectOf,
} from './syntax.ts';

type Parsed =
  | { error: false; statements: { node: Query }[] }
  | { error: true; error_type: string; error_message: string };

/** A number that JavaScript would round, or write without its point, is kept as `{ "#": text }`. */
const INEXACT = /"(?:[^"\\]|\\.)*"|(-?(?:\d{16,}|\d+[.eE][\d.eE+-]+))/g;
const KEPT = /"(?:[^"\\]|\\.)*"|\{"#":"([\d.eE+-]+)"\}/g;

const TRUE = constant('BOOLEAN', true);

export class Parser {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  async parse(sql: string): Promise<Query> {
    if (sql.includes('\0'))
      throw new SqlError('a query may not hold a NUL. Pass such text as a parameter');
    const [[json]] = await this.#database.rows<[string]>(
      'SELECT json_serialize_sql($1::VARCHAR)',
      withoutBackticks(sql),
    );
    const parsed: Parsed = JSON.parse(
      json.replace(INEXACT, (token, number?: string) => (number ? `{"#":"${number}"}` : token)),
      (key, value) => (key === 'query_location' ? undefined : value),
    );
    if (parsed.error && parsed.error_type === 'parser')
      throw new SqlError(`Parser Error: ${parsed.error_message}`);
    if (parsed.error)
      throw new SqlError(
        'only queries can be run. To store a result, use df.write, or dfs sql --output',
      );
    if (parsed.statements.length !== 1)
      throw new SqlError(`one query is needed, and there are ${parsed.statements.length}`);
    return rewrite(parsed.statements[0].node, printable);
  }

  async expression(sql: string): Promise<Expression> {
    return ((await this.parse(`SELECT ${sql}`)) as Select).select_list[0];
  }

  async sqlOf(query: Query): Promise<string> {
    return (await this.#print([query]))[0];
  }

  /** Each without its alias. */
  async textsOf(expressions: Expression[]): Promise<string[]> {
    const texts = await this.#print(
      expressions.map((expression) => selectOf([{ ...expression, alias: '' }])),
    );
    return texts.map((text) => text.slice('SELECT '.length));
  }

  async #print(queries: Query[]): Promise<string[]> {
    if (queries.length === 0) return [];
    const lines = queries.map((node) =>
      JSON.stringify({ error: false, statements: [{ node }] }, withStarsQuoted).replace(
        KEPT,
        (token, number?: string) => number ?? token,
      ),
    );
    const rows = await this.#database.rows<[string]>(
      'SELECT json_deserialize_sql(unnest(string_split($1::VARCHAR, chr(10))))',
      lines.join('\n'),
    );
    return rows.map(([sql]) => sql);
  }
}

/** DuckDB prints the table of `"my table".*` with no quotes. */
function withStarsQuoted(key: string, value: unknown): unknown {
  return key === 'relation_name' && value ? quoted(value as string) : value;
}

function constant(id: string, value: unknown): Expression {
  const node = {
    class: 'CONSTANT',
    type: 'VALUE_CONSTANT',
    value: { type: { id }, is_null: false, value },
  };
  return node as Expression;
}

/** DuckDB prints `1e0` as the decimal `1.0`, and a cross join as a comma, which binds more loosely. */
function printable(node: Syntax): Syntax | undefined {
  if (isFrom(node) && node.type === 'JOIN' && node.ref_type === 'CROSS') {
    return { ...rewriteBelow(node, printable), ref_type: 'REGULAR', condition: TRUE };
  }
  if (!isExpression(node) || node.class !== 'CONSTANT' || node.value.type.id !== 'DOUBLE')
    return undefined;
  const child = constant('VARCHAR', (node.value.value as { '#': string })['#']);
  const cast = {
    class: 'CAST',
    type: 'OPERATOR_CAST',
    child,
    cast_type: { id: 'DOUBLE' },
    try_cast: false,
  };
  return { ...cast, alias: node.alias } as Expression;
}
