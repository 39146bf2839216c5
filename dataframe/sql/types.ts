import { distinctNames, quoted } from './quoting.ts';

/** A type that holds no other is its name in DuckDB's SQL. */
export type Type = string | { list: Type } | { fields: Column[] } | { key: Type; value: Type };

export interface Column {
  name: string;
  type: Type;
}

const SPARK_NAMES = new Map([
  ['VARCHAR', 'string'],
  ['TINYINT', 'byte'],
  ['SMALLINT', 'short'],
  ['BIGINT', 'long'],
  ['BLOB', 'binary'],
  ['TIMESTAMP WITH TIME ZONE', 'timestamptz'],
]);

/** The digits that each whole-number type may need. */
const INTEGER_DIGITS = new Map([
  ['TINYINT', 3],
  ['UTINYINT', 3],
  ['SMALLINT', 5],
  ['USMALLINT', 5],
  ['INTEGER', 10],
  ['UINTEGER', 10],
  ['BIGINT', 19],
  ['UBIGINT', 20],
  ['HUGEINT', 39],
  ['UHUGEINT', 39],
]);
export const MAX_DECIMAL_DIGITS = 38;
/** A double keeps any number with this many digits. */
export const DOUBLE_DIGITS = 15;

export function sqlOf(type: Type): string {
  if (typeof type === 'string') return type;
  if ('list' in type) return `${sqlOf(type.list)}[]`;
  if ('key' in type) return `MAP(${sqlOf(type.key)}, ${sqlOf(type.value)})`;
  return `STRUCT(${type.fields.map(({ name, type }) => `${quoted(name)} ${sqlOf(type)}`).join(', ')})`;
}

export function sameType(a: Type, b: Type): boolean {
  return sqlOf(a) === sqlOf(b);
}

export function cast(sql: string, type: Type): string {
  return `CAST(${sql} AS ${sqlOf(type)})`;
}

export function isInteger(type: Type): boolean {
  return typeof type === 'string' && INTEGER_DIGITS.has(type);
}

export function isFloat(type: Type): boolean {
  return type === 'FLOAT' || type === 'DOUBLE';
}

/** The digits before and after the point of an integer or decimal type. */
export function digitsOf(type: Type): { whole: number; scale: number } | undefined {
  if (typeof type !== 'string') return undefined;
  const [, width, scale = 0] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  const whole = INTEGER_DIGITS.get(type) ?? Number(width) - Number(scale);
  return Number.isNaN(whole) ? undefined : { whole, scale: Number(scale) };
}

export function mapScalars(type: Type, change: (scalar: string) => string): Type {
  if (typeof type === 'string') return change(type);
  if ('list' in type) return { list: mapScalars(type.list, change) };
  if ('key' in type)
    return { key: mapScalars(type.key, change), value: mapScalars(type.value, change) };
  return {
    fields: type.fields.map(({ name, type }) => ({ name, type: mapScalars(type, change) })),
  };
}

/** The fields of a tuple such as `(1, 'a')` have no names, and SQL cannot spell that type. */
export function withNamedFields(type: Type): Type {
  if (typeof type === 'string') return type;
  if ('list' in type) return { list: withNamedFields(type.list) };
  if ('key' in type) return { key: withNamedFields(type.key), value: withNamedFields(type.value) };
  const names = distinctNames(type.fields.map(({ name }) => name));
  return {
    fields: type.fields.map((field, at) => ({
      name: names[at],
      type: withNamedFields(field.type),
    })),
  };
}

/** As Spark writes it, such as `array<long>`. */
export function sparkNameOf(type: Type): string {
  if (typeof type === 'string') {
    return SPARK_NAMES.get(type) ?? type.replace(/^[A-Z_]+/, (name) => name.toLowerCase());
  }
  if ('list' in type) return `array<${sparkNameOf(type.list)}>`;
  if ('key' in type) return `map<${sparkNameOf(type.key)},${sparkNameOf(type.value)}>`;
  const nameOf = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : quoted(name));
  return `struct<${type.fields.map(({ name, type }) => `${nameOf(name)}:${sparkNameOf(type)}`)}>`;
}

/** A select list may not be empty, though a count needs no column. */
export function selectList(items: string[]): string {
  return items.length > 0 ? items.join(', ') : 'NULL AS "#"';
}

/** A query with these columns and no rows. */
export function emptyTable(columns: Column[]): string {
  const items = columns.map(({ name, type }) => `${cast('NULL', type)} AS ${quoted(name)}`);
  return `SELECT ${selectList(items)} WHERE false`;
}

/** A query that can refer to others by name. */
export function withTables(tables: [name: string, sql: string][], sql: string): string {
  const definitions = tables.map(([name, body]) => `${quoted(name)} AS NOT MATERIALIZED (${body})`);
  return `${tables.length > 0 ? `WITH ${definitions.join(', ')} ` : ''}SELECT * FROM (${sql})`;
}
