// Notices that a task has changed a value that its callback captured.
import { isMap, isSet } from 'node:util/types';
import type { Watch } from '../shipment.ts';
import { inspector } from '../source/inspector.ts';

/** Of a larger value, the size and the first entries are compared. */
const MOST_ENTRIES = 256;

interface Snapshot {
  size: number;
  entries: Map<unknown, unknown>;
}

/** Gives the function that tells whether the value has changed since now, in a way that matters. */
export function watchChanges(watch: Watch, read: () => object): () => boolean {
  const { changes, variables, kept, isPrivate } = watch;
  if (changes === 'position') {
    const { lastIndex } = read() as RegExp;
    return () => (read() as RegExp).lastIndex !== lastIndex;
  }
  const snapshot = isPrivate ? privateSnapshotOf : snapshotOf;
  const before = snapshot(read());
  return () => {
    const value = read();
    const after = snapshot(value);
    const differing = [...after.entries].filter(
      ([key, item]) => !Object.is(before.entries.get(key), item),
    );
    // Filling in what was empty is how a cache or a lazy value looks, and counting is not.
    const counts = differing.some(
      ([key, item]) => typeof item === 'number' && typeof before.entries.get(key) === 'number',
    );
    if (changes === 'numbers') return counts;
    const hasGrown = after.size !== before.size;
    if (changes === 'any') return hasGrown || differing.length > 0;
    const remembers = differing.some(([key]) =>
      kept.includes(String(variables?.[key as number] ?? key)),
    );
    if (variables || remembers) return counts || remembers;
    if (isSet(value) || Array.isArray(value)) return hasGrown;
    if (ArrayBuffer.isView(value)) return false;
    return (
      counts ||
      (hasGrown &&
        differing.length > 0 &&
        differing.every(([, item]) => item === true || Number.isInteger(item)))
    );
  };
}

export function warningOf({ subject, variables, changes }: Watch): string {
  if (changes === 'position')
    return `${subject} has the flag g or y, so a match starts where the last one ended, and each task starts anew. Drop the flag, or write the expression inside the callback`;
  const change =
    variables && changes !== 'numbers' ? 'changes a variable outside it' : 'the task changes';
  const remedy =
    changes === 'numbers'
      ? 'so all tasks draw the same values. Make one in mapPartitionsWithIndex, with the index in its seed'
      : 'which neither the driver nor another task sees. Return what you need, or use distinct, zipWithIndex or an accumulator. For a cache or a buffer, use sc.perExecutor(() => …)';
  return `${subject} ${change}. Each task starts from a copy of its own, ${remedy}`;
}

/** The fields of an instance, with each list or set as its length. A map is taken for a cache. */
function privateSnapshotOf(value: object): Snapshot {
  const { entries, size } = snapshotOf(value);
  for (const field of inspector().internalsOf(value).privateFields) entries.set(...field);
  for (const [key, item] of entries) {
    if (isSet(item) || Array.isArray(item)) entries.set(key, snapshotOf(item).size);
  }
  return { entries, size };
}

function snapshotOf(value: object): Snapshot {
  const entries = new Map<unknown, unknown>();
  if (isSet(value)) return { size: Reflect.get(Set.prototype, 'size', value), entries };
  if (isMap(value)) {
    for (const [key, item] of Map.prototype.entries.call(value)) {
      if (entries.size === MOST_ENTRIES) break;
      entries.set(key, item);
    }
    return { size: Reflect.get(Map.prototype, 'size', value), entries };
  }
  const isList = Array.isArray(value) || ArrayBuffer.isView(value);
  const size: number = isList ? (Reflect.get(value, 'length') ?? 0) : 0;
  const keys = isList
    ? Array.from({ length: Math.min(size, MOST_ENTRIES) }, (_, index) => index)
    : Object.keys(value);
  // A getter may do anything, and is left alone.
  for (const key of keys.slice(0, MOST_ENTRIES))
    entries.set(key, Object.getOwnPropertyDescriptor(value, key)?.value);
  return { size: isList ? size : keys.length, entries };
}
