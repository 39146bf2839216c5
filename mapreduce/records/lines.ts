import { isMap, isSet, isTypedArray } from 'node:util/types';
import { kindOf } from './describe.ts';

/** A record as text: a string as it is, and anything with parts as JSON. */
export function textOf(record: unknown): string {
  if (typeof record === 'string') return record;
  if (typeof record === 'function' || record instanceof Promise) {
    throw new TypeError(`A record that is written as text cannot be ${kindOf(record)}`);
  }
  if (typeof record !== 'object') return String(record);
  return record instanceof Date
    ? (record.toJSON() ?? String(record))
    : JSON.stringify(record, withoutLoss);
}

/** JSON would drop the contents of these, or refuse them. */
function withoutLoss(_name: string, value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  return isMap(value) || isSet(value) || isTypedArray(value) ? [...value] : value;
}

/** A job's line of output: its key and value with a tab between, or just a key that has no value. */
export function lineOfPair(key: unknown, value: unknown): string {
  return value === undefined ? textOf(key) : `${textOf(key)}\t${textOf(value)}`;
}
