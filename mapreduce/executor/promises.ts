// A promise that is passed on as a record is truthy, equals nothing and is NaN as a number, so later
// steps give a wrong answer with no error. It is only warned of, since one of them may await it.
import { isPlainObject } from '../records/keys.ts';
import type { Push, Task } from './task.ts';

/** Looking inside a result is slow, so only a task's first ones get that. */
const RESULTS_OPENED = 8;
const FIELDS_READ = 64;

/** So that a step which only hands on an earlier step's promise is not blamed too. */
const reportedIn = new WeakMap<object, Task>();

/** Looks at one result of a callback. Returns whether it wants the next even if that is no promise. */
export type PromiseWatch = (result: unknown) => boolean;

export function promiseWatch(task: Task, label: string): PromiseWatch {
  let opened = 0;
  return (result) => {
    const promises = isThenable(result) ? [result] : fieldsOf(result).filter(isThenable);
    for (const promise of promises) {
      if (reportedIn.get(promise) === task) continue;
      reportedIn.set(promise, task);
      task.warn(
        `promise ${label}`,
        `the function given to ${label} passes on a promise, so later steps get that and not its value. Use mapAsync, and await the promise in its function`,
      );
    }
    return ++opened < RESULTS_OPENED || promises.length > 0;
  };
}

export function watchedForPromises(task: Task, label: string, push: Push): Push {
  const watch = promiseWatch(task, label);
  let wantsNext = true;
  return (result) => {
    if (wantsNext || result instanceof Promise) wantsNext = watch(result);
    push(result);
  };
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  // `in` comes first for the proxies that throw when a missing field is read.
  return (
    value instanceof Object &&
    'then' in value &&
    typeof (value as PromiseLike<unknown>).then === 'function'
  );
}

/** Getters are not run. */
function fieldsOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return Array.prototype.slice.call(value, 0, FIELDS_READ);
  if (typeof value !== 'object' || value === null || !isPlainObject(value)) return [];
  return Object.keys(value)
    .slice(0, FIELDS_READ)
    .map((name) => Object.getOwnPropertyDescriptor(value, name)?.value);
}
