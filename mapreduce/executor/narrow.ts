import { inputPartitions, type Narrow, type PlanNode } from '../plan/nodes.ts';
import { seededRandom } from '../plan/random.ts';
import { sideInput } from './exchange.ts';
import { iterable } from './fuse.ts';
import { Spool } from './spool.ts';
import type { Operator, Push, Task } from './task.ts';

async function concatenate(
  task: Task,
  node: PlanNode,
  partition: number,
  push: Push,
): Promise<void> {
  for (const [input, index] of inputPartitions(node, partition))
    await task.compute(input, index, push);
}

export const narrowOperators: {
  [Kind in Exclude<Narrow['kind'], 'step' | 'pipe' | 'streaming'>]: Operator<Kind>;
} = {
  union: concatenate,
  regroup: concatenate,

  // The partition is computed first, so that the user's function gets a plain iterator.
  async mapPartitions(task, { inputs, fn, withIndex }, partition, push) {
    const records = (await Spool.of(task, inputs[0], partition))[Symbol.iterator]();
    task.atEnd(() => records.return?.());
    const results = await task.callback(fn)(...(withIndex ? [partition, records] : [records]));
    if (isAsyncIterable(results)) for await (const result of results) push(result);
    else for (const result of iterable(results)) push(result);
  },

  async foreach(task, { inputs, fn, whole }, partition) {
    const records = (await Spool.of(task, inputs[0], partition))[Symbol.iterator]();
    task.atEnd(() => records.return?.());
    const callback = task.callback(fn);
    for (const argument of whole ? [records] : records) {
      const result = callback(argument);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') await result;
    }
  },

  async glom(task, { inputs }, partition, push) {
    const records: unknown[] = [];
    await task.compute(inputs[0], partition, (record) => records.push(record));
    push(records);
  },

  sample(task, { inputs, seed, from, to }, partition, push) {
    const random = seededRandom(seed, partition);
    return task.compute(inputs[0], partition, (record) => {
      const draw = random();
      if (draw >= from && draw < to) push(record);
    });
  },

  resample(task, { inputs, seed, mean }, partition, push) {
    const random = seededRandom(seed, partition);
    const gap = (): number => -Math.log(1 - random());
    // A Poisson count: the arrivals, at exponential gaps, that fit into the mean.
    return task.compute(inputs[0], partition, (record) => {
      for (let time = gap(); time < mean; time += gap()) push(record);
    });
  },

  async index(task, { inputs }, partition, push) {
    const counts = partition === 0 ? [] : ((await sideInput(task, inputs[1])) as number[]);
    let index = counts.slice(0, partition).reduce((total, count) => total + count, 0);
    await task.compute(inputs[0], partition, (record) => push([record, index++]));
  },

  async cartesian(task, node, partition, push) {
    const [left, right] = inputPartitions(node, partition);
    const others = await Spool.of(task, ...right);
    await task.compute(...left, (record) => {
      for (const other of others) push([record, other]);
    });
  },
};

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return (
    typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function'
  );
}
