import { watchGrouping } from '../plan/associativity.ts';
import type { Combining, Merger, ValueRef } from '../plan/nodes.ts';
import type { Combiner } from '../shuffle/combining-collector.ts';
import type { Callback, Task } from './task.ts';

export function mergerOf(task: Task, { fn, check }: Merger): Callback {
  const merge = task.callback(fn);
  if (check === undefined) return merge;
  return watchGrouping(merge, {
    label: check,
    codec: task.codec,
    uncounted: (work) => {
      const endTally = task.library.handles.tallyApart();
      work();
      endTally();
    },
    warn: (key, message) => task.warn(key, message),
  });
}

/** Makes a fresh copy of a zero each time, since the function that gets it may change it. */
export function zeroMaker(task: Task, ref: ValueRef): () => unknown {
  const zero = task.plan.value(ref);
  if (typeof zero !== 'object' || zero === null) return () => zero;
  const bytes = task.codec.encode(zero);
  return () => task.codec.decode(bytes);
}

export function combinerOf(task: Task, { zero, create, add: merger }: Combining): Combiner {
  if (!merger) return { first: () => undefined, add: () => undefined };
  const add = mergerOf(task, merger);
  if (create !== undefined) return { first: task.callback(create), add };
  if (zero === undefined) return { first: (value) => value, add };
  const makeZero = zeroMaker(task, zero);
  return { first: (value) => add(makeZero(), value), add };
}
