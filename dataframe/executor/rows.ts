// DuckDB's values as JavaScript's, and as the text that `show` prints.
import {
  DuckDBArrayValue,
  DuckDBBlobValue,
  DuckDBDateValue,
  DuckDBDecimalValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampMillisecondsValue,
  DuckDBTimestampNanosecondsValue,
  DuckDBTimestampSecondsValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  DuckDBUnionValue,
  type DuckDBValue,
} from '@duckdb/node-api';
import type { Push } from '../../mapreduce/executor/task.ts';
import { readNumber } from '../formats/cells.ts';
import type { Database } from '../sql/database.ts';
import { changedWithin } from '../sql/nested.ts';
import { quoted } from '../sql/quoting.ts';
import { cast, mapScalars, type Type } from '../sql/types.ts';
import type { QueryWork } from '../work.ts';

const DAY_MS = 86_400_000;
/** DuckDB's client makes each struct a plain object, in which a field `__proto__` would be lost. */
const PROTO_ALIAS = '__proto__#';

export async function pushRows(
  database: Database,
  { sql, columns }: QueryWork,
  as: 'objects' | 'arrays' | 'texts',
  push: Push,
): Promise<void> {
  const readable = (scalar: string): string => {
    if (as === 'texts') return scalar === 'BLOB' ? scalar : 'VARCHAR';
    return scalar === 'VARIANT' ? 'JSON' : scalar;
  };
  const items = columns.map(
    ({ name, type }, at) =>
      `${changedWithin(cast(quoted(name), mapScalars(type, readable)), type, { fieldName: keyOf })} AS c${at}`,
  );
  for await (const rows of database.stream(`SELECT ${items.join(', ')} FROM (${sql})`)) {
    for (const row of rows) {
      if (as === 'texts') push(row.map((value, at) => shown(value, columns[at].type)));
      else if (as === 'arrays') push(row.map(plain));
      else push(Object.fromEntries(row.map((value, at) => [columns[at].name, plain(value)])));
    }
  }
}

function keyOf(field: string): string {
  return field === '__proto__' ? PROTO_ALIAS : field;
}

function plain(value: DuckDBValue): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof DuckDBDecimalValue) {
    if (value.scale === 0) return plain(value.value);
    const text = value.toString();
    return readNumber(text, '.', true)?.isDouble ? Number(text) : text;
  }
  if (value instanceof DuckDBDateValue) return new Date(value.days * DAY_MS);
  if (value instanceof DuckDBTimestampValue || value instanceof DuckDBTimestampTZValue)
    return dateAt(value.micros, 1000n);
  if (value instanceof DuckDBTimestampNanosecondsValue) return dateAt(value.nanos, 1_000_000n);
  if (value instanceof DuckDBTimestampMillisecondsValue) return dateAt(value.millis, 1n);
  if (value instanceof DuckDBTimestampSecondsValue) return dateAt(value.seconds * 1000n, 1n);
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes);
  if (value instanceof DuckDBListValue || value instanceof DuckDBArrayValue)
    return value.items.map(plain);
  if (value instanceof DuckDBMapValue)
    return new Map(value.entries.map((entry) => [plain(entry.key), plain(entry.value)]));
  if (value instanceof DuckDBStructValue)
    return Object.fromEntries(
      Object.entries(value.entries).map(([key, each]) => [
        key === PROTO_ALIAS ? '__proto__' : key,
        plain(each),
      ]),
    );
  return value instanceof DuckDBUnionValue ? plain(value.value) : value.toString();
}

/** Rounds down, also before 1970. */
function dateAt(ticks: bigint, ticksPerMs: bigint): Date {
  return new Date(Number(ticks / ticksPerMs) - Number(ticks % ticksPerMs < 0n));
}

function shown(value: DuckDBValue, type: Type): string {
  if (value === null) return 'NULL';
  if (value instanceof DuckDBBlobValue)
    return `[${Buffer.from(value.bytes)
      .toString('hex')
      .toUpperCase()
      .replace(/..(?!$)/g, '$& ')}]`;
  if (typeof type === 'string') return String(value);
  if ('list' in type)
    return `[${(value as DuckDBListValue).items.map((item) => shown(item, type.list)).join(', ')}]`;
  if ('key' in type) {
    return `{${(value as DuckDBMapValue).entries.map((entry) => `${shown(entry.key, type.key)} -> ${shown(entry.value, type.value)}`).join(', ')}}`;
  }
  return `{${type.fields.map((field) => shown((value as DuckDBStructValue).entries[keyOf(field.name)], field.type)).join(', ')}}`;
}
