import { HyraxError } from '../../protocol/errors.ts';
import { inputPartitions, type Narrow, type PlanNode } from '../plan/nodes.ts';
import { seededRandom } from '../plan/random.ts';
import { describe } from '../records/describe.ts';
import { keyText } from '../records/keys.ts';
import { sideInput } from './exchange.ts';
import { iterable, pair } from './fuse.ts';
import { watchedForPromises } from './promises.ts';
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
  [Kind in Exclude<Narrow['kind'], 'step' | 'mapAsync' | 'pipe' | 'streaming'>]: Operator<Kind>;
} = {
  union: concatenate,
  regroup: concatenate,

  // The partition is computed first, so that the user's function gets a plain iterator.
  async mapPartitions(task, { inputs, fn, withIndex, label }, partition, push) {
    const records = (await Spool.of(task, inputs[0], partition))[Symbol.iterator]();
    task.atEnd(() => records.return?.());
    const results = await task.callback(fn)(...(withIndex ? [partition, records] : [records]));
    const emit = watchedForPromises(task, label, push);
    if (isAsyncIterable(results)) for await (const result of results) emit(result);
    else for (const result of iterable(results)) emit(result);
  },

  async foreach(task, { inputs, fn, whole, concurrency = 1 }, partition) {
    const records = (await Spool.of(task, inputs[0], partition))[Symbol.iterator]();
    task.atEnd(() => records.return?.());
    const callback = task.callback(fn);
    let hasFailed = false;
    const takeTurns = async (): Promise<void> => {
      try {
        for (const argument of whole ? [records] : records) {
          if (hasFailed) return;
          const result = callback(argument);
          if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
            await result;
        }
      } catch (error) {
        hasFailed = true;
        throw error;
      }
    };
    await Promise.all(Array.from({ length: concurrency }, takeTurns));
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
    return task.compute(inputs[0], partition, (record) => pushCopies(record, mean, random, push));
  },

  sampleByKey(task, { inputs, seed, withReplacement, fractions }, partition, push) {
    const random = seededRandom(seed, partition);
    const byKey = new Map(fractions);
    return task.compute(inputs[0], partition, (record) => {
      const [key] = pair(record);
      const fraction = byKey.get(keyText(key));
      if (fraction === undefined) {
        throw new HyraxError(
          'EINVAL',
          `sampleByKey has no fraction for the key ${describe(key)}. Give each key one, with 0 to leave it out`,
        );
      }
      if (withReplacement) pushCopies(record, fraction, random, push);
      else if (random() < fraction) push(record);
    });
  },

  async index(task, { inputs }, partition, push) {
    const counts = partition === 0 ? [] : ((await sideInput(task, inputs[1])) as number[]);
    let index = counts.slice(0, partition).reduce((total, count) => total + count, 0);
    await task.compute(inputs[0], partition, (record) => push([record, index++]));
  },

  async zip(task, { inputs, label }, partition, push) {
    const others = (await Spool.of(task, inputs[1], partition))[Symbol.iterator]();
    task.atEnd(() => others.return?.());
    const uneven = (comparison: string): HyraxError =>
      new HyraxError(
        'EINVAL',
        `${label}: partition ${partition} has ${comparison} records than that of the other RDD. Key both by zipWithIndex(), and join them`,
      );
    await task.compute(inputs[0], partition, (record) => {
      const other = others.next();
      if (other.done) throw uneven('more');
      push([record, other.value]);
    });
    if (!others.next().done) throw uneven('fewer');
  },

  async cartesian(task, node, partition, push) {
    const [left, right] = inputPartitions(node, partition);
    const others = await Spool.of(task, ...right);
    await task.compute(...left, (record) => {
      for (const other of others) push([record, other]);
    });
  },
};

/** A Poisson number of them: the arrivals, at exponential gaps, that fit into the mean. */
function pushCopies(record: unknown, mean: number, random: () => number, push: Push): void {
  const gap = (): number => -Math.log(1 - random());
  for (let time = gap(); time < mean; time += gap()) push(record);
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return (
    typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function'
  );
}
