// Writing JavaScript values as the JSON from which DuckDB reads exactly those values.
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { describe } from '../../mapreduce/records/describe.ts';
import { literal } from '../sql/quoting.ts';
import { type Column, mapScalars, sparkNameOf, sqlOf, type Type } from '../sql/types.ts';
import { cellReader } from './cells.ts';
import { type KeyedColumn, LongNumber } from './shapes.ts';
import { lineBytesFor } from './text-rows.ts';

/** A value does not fit its column. */
export class TypeMismatch extends Error {}

type Writer = (value: unknown) => string;

/** Refuses the types that values cannot be checked against. */
export function checkWritable(columns: Column[]): void {
  for (const { name, type } of columns) {
    mapScalars(type, (scalar) => {
      if (scalar === 'BLOB' || cellReader(scalar, {})) return scalar;
      throw invalid(
        `the schema cannot have ${name} as ${sparkNameOf(scalar)}. Make it a string, and cast that with withColumn`,
      );
    });
  }
}

/** Rows are objects, or with `all` also arrays in the order of those columns. */
export function rowWriter(columns: KeyedColumn[], all?: Column[]): Writer {
  const writers = columns.map(({ name, type }) => writerOf(type, name));
  const places = columns.map(({ name }) => all?.findIndex((each) => each.name === name) ?? -1);
  return (row) => {
    const isTuple = all !== undefined && Array.isArray(row);
    if (isTuple ? row.length !== all.length : !isObject(row)) {
      throw new TypeMismatch(
        `${describe(row)} is not ${isTuple ? `a row of ${all.length} values` : 'an object'}`,
      );
    }
    const values = columns.map((column, at) =>
      isTuple ? row[places[at]] : fieldOf(row as object, column),
    );
    return `{${values.map((value, at) => `"c${at}":${writers[at](value)}`)}}`;
  };
}

/** DuckDB's table function for a file of JSON lines with these keys. */
export function readJson(path: string, columns: Column[], longestLine: number): string {
  const types =
    columns.length > 0
      ? columns.map(({ name, type }) => `${literal(name)}: ${literal(sqlOf(type))}`)
      : [`'#': 'VARCHAR'`];
  return `read_json(${literal(path)}, columns = {${types}}, format = 'newline_delimited', records = 'true',
    auto_detect = false, hive_partitioning = false, maximum_object_size = ${lineBytesFor(longestLine)})`;
}

/**
 * The columns as `rowWriter` writes them: numbered, and with each value as text, to be cast. The
 * JSON reader's own casts would refuse `007` and `1` for true, and leave the escapes in bytes.
 */
export function asWritten(columns: Column[]): Column[] {
  return columns.map(({ type }, at) => ({
    name: `c${at}`,
    type: mapScalars(type, () => 'VARCHAR'),
  }));
}

export function isObject(value: unknown): value is object {
  const others = [Array, Date, Map, Set, Uint8Array, LongNumber];
  return (
    typeof value === 'object' && value !== null && !others.some((kind) => value instanceof kind)
  );
}

function fieldOf(object: object, { name, key = name }: KeyedColumn): unknown {
  return Object.hasOwn(object, key) ? (object as Record<string, unknown>)[key] : null;
}

function writerOf(type: Type, column: string): Writer {
  const write = partialWriterOf(type, column);
  return (value) => {
    const json = value === null || value === undefined ? 'null' : write(value);
    if (json !== undefined) return json;
    const shown = value instanceof LongNumber ? value.text : describe(value);
    throw new TypeMismatch(
      `${shown} does not fit ${column}, where the type is ${sparkNameOf(type)}`,
    );
  };
}

function partialWriterOf(
  type: Type,
  column: string,
): (value: NonNullable<unknown>) => string | undefined {
  if (typeof type === 'string') {
    const read = type === 'BLOB' ? undefined : cellReader(type, {});
    return (value) => {
      const text = read ? read(textOf(value)) : escapedBytes(value);
      return text === undefined ? undefined : JSON.stringify(text.toWellFormed());
    };
  }
  if ('list' in type) {
    const element = writerOf(type.list, column);
    return (value) =>
      Array.isArray(value) || value instanceof Set
        ? `[${Array.from(value, (each) => element(each))}]`
        : undefined;
  }
  if ('key' in type) {
    const [key, each] = [writerOf(type.key, column), writerOf(type.value, column)];
    return (value) => {
      const entries =
        value instanceof Map ? [...value] : isObject(value) ? Object.entries(value) : undefined;
      if (!entries || entries.some(([name]) => name === null || name === undefined))
        return undefined;
      return `{${entries.map(([name, held]) => `${key(name)}:${each(held)}`)}}`;
    };
  }
  const fields = type.fields.map((field) => ({
    field,
    write: writerOf(field.type, `${column}.${field.name}`),
  }));
  return (value) =>
    isObject(value)
      ? `{${fields.map(({ field, write }) => `${JSON.stringify(field.name)}:${write(fieldOf(value, field))}`)}}`
      : undefined;
}

function escapedBytes(value: unknown): string | undefined {
  return value instanceof Uint8Array
    ? Buffer.from(value).toString('hex').replace(/../g, '\\x$&')
    : undefined;
}

/** What holds other values becomes its JSON. */
function textOf(value: NonNullable<unknown>): string {
  if (value instanceof LongNumber) return value.text;
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  const inner = (each: unknown): string => {
    if (each === null || each === undefined) return 'null';
    return typeof each === 'string' || each instanceof Date || each instanceof Uint8Array
      ? JSON.stringify(textOf(each))
      : textOf(each);
  };
  if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value, inner)}]`;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, each]) => `${JSON.stringify(String(key))}:${inner(each)}`)}}`;
}
