// Reading the schema that a user gives.
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { describe } from '../../mapreduce/records/describe.ts';
import type { Schema } from '../options.ts';
import { type Database, SqlError } from './database.ts';
import { distinctNames, quoted, withoutBackticks } from './quoting.ts';
import type { Column } from './types.ts';

const TOKENS = /"(?:[^"]|"")*"|[\p{L}\p{N}_]+|\S/gu;
const HOW = "Write it as 'name string, age long', or as { name: 'string', age: 'long' }";

/** The names of a schema that has no types. */
export function namesOfSchema(schema: Schema): string[] | undefined {
  const isNames =
    Array.isArray(schema) &&
    schema.length > 0 &&
    schema.every((field) => typeof field === 'string');
  return isNames ? unique(schema) : undefined;
}

export async function columnsOfSchema(database: Database, schema: Schema): Promise<Column[]> {
  const fields = fieldsOf(schema);
  if (
    fields.length === 0 ||
    !fields.flat().every((part) => typeof part === 'string' && part !== '')
  ) {
    throw invalid(
      `a schema needs a name and a type for each column, and was ${describe(schema)}. ${HOW}`,
    );
  }
  const names = unique(fields.map(([name]) => name as string));
  const columns: Column[] = [];
  for (const [at, [, given]] of fields.entries()) {
    try {
      const tokens = tokensOf(given as string);
      const sql = readType(tokens);
      if (tokens.length > 0) throw new SqlError('more follows it');
      const [{ type }] = await database.columnsOf(`SELECT CAST(NULL AS ${sql})`);
      columns.push({ name: names[at], type });
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      throw invalid(
        `${JSON.stringify(given)}, in the schema for ${names[at]}, is not a type. Some types are string, long, double, boolean, date, timestamp, decimal(10,2) and array<string>`,
      );
    }
  }
  return columns;
}

function unique(names: string[]): string[] {
  const repeated = distinctNames(names).findIndex((name, at) => name !== names[at]);
  if (repeated >= 0)
    throw invalid(`the name ${JSON.stringify(names[repeated])} is empty or repeated in the schema`);
  return names;
}

function tokensOf(text: string): string[] {
  return withoutBackticks(text).match(TOKENS) ?? [];
}

function unquoted(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token;
}

function fieldsOf(schema: Schema): [name: unknown, type: unknown][] {
  if (Array.isArray(schema)) return schema.map((field) => [field?.name, field?.type]);
  if (typeof schema !== 'string') return Object.entries(Object(schema));
  const fields: string[][] = [[]];
  let depth = 0;
  for (const token of tokensOf(schema)) {
    depth += Number('(<'.includes(token)) - Number(')>'.includes(token));
    if (token === ',' && depth === 0) fields.push([]);
    else fields[fields.length - 1].push(token);
  }
  return fields.map(([name = '', ...type]) => [
    unquoted(name),
    type.slice(Number(type[0] === ':')).join(' '),
  ]);
}

/** Takes one type, as Spark writes it, from the front. Only words and numbers reach the SQL. */
function readType(tokens: string[]): string {
  const take = (wanted: string): boolean => tokens[0] === wanted && tokens.shift() === wanted;
  const each = (close: string, read: () => string): string[] => {
    const items = [read()];
    while (take(',')) items.push(read());
    if (!take(close)) throw new SqlError(`${close} is missing`);
    return items;
  };
  const words: string[] = [];
  while (/^\w+$/.test(tokens[0] ?? '')) words.push((tokens.shift() as string).toLowerCase());
  let sql = words.join(' ').replace(/^byte$/, 'tinyint');
  if (sql === 'struct' && take('<')) {
    const field = (): string => {
      const name = quoted(unquoted(tokens.shift() ?? ''));
      take(':');
      return `${name} ${readType(tokens)}`;
    };
    sql = `STRUCT(${each('>', field)})`;
  } else if (take('<')) {
    const inner = each('>', () => readType(tokens));
    sql = sql === 'array' ? `${inner}[]` : `${sql}(${inner})`;
  } else if (take('(')) sql += `(${each(')', () => readType(tokens))})`;
  while (take('[') && take(']')) sql += '[]';
  return sql;
}
