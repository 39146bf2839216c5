// What each shuffle operator does with one or two streams of keys and their values.

import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { describe } from '../records/describe.ts';
import type { Groups } from '../shuffle/groups.ts';
import { Spool } from './spool.ts';
import type { Callback, Push, Task } from './task.ts';

/** The share of an executor's memory that one key's array may take. */
const ARRAY_SHARE = 0.4;
/** What an element costs beside its encoded bytes: its place in a growing array, and its header. */
const ELEMENT_BYTES = { number: 16, string: 40, object: 120 };

export function combine(groups: Groups, merge: Callback, push: Push): void {
  while (groups.nextKey()) {
    const key = groups.key();
    let combined = groups.takeValue();
    while (groups.hasValue) combined = merge(combined, groups.takeValue());
    push([key, combined]);
  }
}

export function reduce(
  task: Pick<Task, 'context' | 'warn'>,
  groups: Groups,
  reducer: Callback,
  push: Push,
): void {
  const emit = (key: unknown, value: unknown): void => push([key, value]);
  while (groups.nextKey()) {
    const key = groups.key();
    const values = new ValueStream(groups);
    try {
      reducer(key, values, emit, task.context);
    } catch (error) {
      if (values.mistake && error instanceof TypeError) error.message += `. ${values.mistake}`;
      throw error;
    }
    if (values.mistake) task.warn('values', values.mistake);
    values.close();
  }
}

/** One key's values, for a job's `reduce`. */
class ValueStream implements IterableIterator<unknown> {
  readonly #groups: Groups;
  #ended = false;
  #mistake: string | undefined;

  // These stay undefined and do not throw, since a library may only be asking what it was given.
  static {
    for (const name of ['0', 'size', ...Object.getOwnPropertyNames(Array.prototype)]) {
      if (name in ValueStream.prototype) continue;
      const use = name === '0' ? '[0]' : `.${name}`;
      Object.defineProperty(ValueStream.prototype, name, {
        get(this: ValueStream): undefined {
          this.#mistake = `A reducer's values are a stream, so values${use} is undefined. Loop over them, or use [...values]${use}`;
        },
      });
    }
  }

  constructor(groups: Groups) {
    this.#groups = groups;
  }

  /** How it was last taken for an array. */
  get mistake(): string | undefined {
    return this.#mistake;
  }

  [Symbol.iterator](): this {
    // A second loop would find nothing, and give a wrong result with no sign of it.
    if (this.#ended) {
      throw new TypeError(
        'The values of a key can be read only once. To keep them, use [...values]',
      );
    }
    return this;
  }

  next(): IteratorResult<unknown> {
    if (!this.#ended && this.#groups.hasValue)
      return { done: false, value: this.#groups.takeValue() };
    this.#ended = true;
    return { done: true, value: undefined };
  }

  close(): void {
    this.#ended = true;
  }
}

export function group(task: Task, groups: Groups, push: Push): void {
  while (groups.nextKey()) {
    const key = groups.key();
    push([key, arrayOf(task, key, groups)]);
  }
}

function arrayOf(task: Task, key: unknown, groups: Groups): unknown[] {
  const limit = task.memoryBytes * ARRAY_SHARE;
  const values: unknown[] = [];
  for (let overhead = 0; groups.hasValue; ) {
    const value = groups.takeValue();
    values.push(value);
    overhead +=
      ELEMENT_BYTES[
        typeof value === 'string' ? 'string' : typeof value === 'object' ? 'object' : 'number'
      ];
    if (groups.takenBytes + overhead > limit) {
      throw new HyraxError(
        'ELIMIT',
        `The values of the key ${describe(key)} do not fit in an array of ${formatSize(limit)}. ` +
          'Use reduceByKey or aggregateByKey, which need no array, or raise --executor-memory',
      );
    }
  }
  return values;
}

/** Calls `visit` for each key of either stream, with the streams that have it. */
function align(
  left: Groups,
  right: Groups,
  visit: (key: unknown, left: Groups | undefined, right: Groups | undefined) => void,
): void {
  left.nextKey();
  right.nextKey();
  while (left.active || right.active) {
    const order = left.compare(right);
    visit(
      (order <= 0 ? left : right).key(),
      order <= 0 ? left : undefined,
      order >= 0 ? right : undefined,
    );
    if (order <= 0) left.nextKey();
    if (order >= 0) right.nextKey();
  }
}

export function cogroup(task: Task, lefts: Groups, rights: Groups, push: Push): void {
  align(lefts, rights, (key, left, right) => {
    push([key, [left ? arrayOf(task, key, left) : [], right ? arrayOf(task, key, right) : []]]);
  });
}

export function join(
  task: Task,
  lefts: Groups,
  rights: Groups,
  { keepLeft, keepRight }: { keepLeft: boolean; keepRight: boolean },
  push: Push,
): void {
  align(lefts, rights, (key, left, right) => {
    if (left && right) joinKey(task, key, left, right, push);
    else if (left && keepLeft) while (left.hasValue) push([key, [left.takeValue(), null]]);
    else if (right && keepRight) while (right.hasValue) push([key, [null, right.takeValue()]]);
  });
}

/** The left side streams past the right, which is held, on disk if need be. */
function joinKey(task: Task, key: unknown, left: Groups, right: Groups, push: Push): void {
  const first = right.takeValue();
  if (!right.hasValue) {
    while (left.hasValue) push([key, [left.takeValue(), first]]);
    return;
  }
  const others = new Spool(task);
  try {
    others.add(first);
    while (right.hasValue) others.add(right.takeValue());
    while (left.hasValue) {
      const value = left.takeValue();
      for (const other of others) push([key, [value, other]]);
    }
  } finally {
    others.discard();
  }
}

export function difference(lefts: Groups, rights: Groups, push: Push): void {
  align(lefts, rights, (key, left, right) => {
    if (left && !right) while (left.hasValue) push([key, left.takeValue()]);
  });
}

export function intersection(lefts: Groups, rights: Groups, push: Push): void {
  align(lefts, rights, (key, left, right) => {
    if (left && right) push(key);
  });
}
