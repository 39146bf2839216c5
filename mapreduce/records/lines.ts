import { isMap, isSet, isTypedArray } from 'node:util/types';
import { AWAIT_IN_TASK, isIterator, USE_AN_ARRAY } from './describe.ts';

/** A record as text: a string as it is, and anything with parts as JSON. */
export function textOf(record: unknown): string {
  if (typeof record === 'string') return record;
  if (typeof record === 'function') throw cannotWrite('a function', 'Call it');
  if (typeof record !== 'object') return String(record);
  return record instanceof Date
    ? (record.toJSON() ?? String(record))
    : JSON.stringify(record, withoutLoss);
}

/** JSON would drop the contents of these, or refuse them. */
function withoutLoss(_name: string, value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  if (value instanceof Promise) throw cannotWrite('a Promise', AWAIT_IN_TASK);
  if (isIterator(value)) throw cannotWrite('an iterator', USE_AN_ARRAY);
  return isMap(value) || isSet(value) || isTypedArray(value) ? [...value] : value;
}

function cannotWrite(kind: string, remedy: string): TypeError {
  return new TypeError(`A record that is written as text cannot be or hold ${kind}. ${remedy}`);
}

/** A job's line of output: its key and value with a tab between, or just a key that has no value. */
export function lineOfPair(key: unknown, value: unknown): string {
  return value === undefined ? textOf(key) : `${textOf(key)}\t${textOf(value)}`;
}
