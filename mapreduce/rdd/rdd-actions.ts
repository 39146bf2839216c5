import { refuseExtraArguments } from './extra-arguments.ts';
import * as actions from './operations/actions.ts';
import { histogram } from './operations/histogram.ts';
import type { RDD } from './rdd.ts';
import { begin, RddBase } from './rdd-base.ts';
import type { ConcurrencyOptions, Merge, SaveOptions, Stats } from './types.ts';

/** The calls of an RDD that run a job, whatever its records are. */
export class RddActions<out T> extends RddBase {
  /**
   * All the records, in order. More than 256 MiB is refused.
   * @example await sc.range(3).collect(); // [0, 1, 2]
   */
  async collect(): Promise<T[]> {
    return actions.collect(...begin(this, 'collect')) as Promise<T[]>;
  }

  /**
   * The records one at a time, however many there are. Each partition is computed in its turn.
   * @example for await (const line of lines) console.log(line);
   */
  [Symbol.asyncIterator](): AsyncIterator<T> {
    return actions.iterate(...begin(this, 'for await')) as AsyncIterator<T>;
  }

  /**
   * The number of records.
   * @example await sc.range(3).count(); // 3
   */
  async count(): Promise<number> {
    return actions.count(...begin(this, 'count'));
  }

  /**
   * Whether there is no record. It stops at the first that it finds.
   * @example await sc.range(0).isEmpty(); // true
   */
  async isEmpty(): Promise<boolean> {
    return (await actions.take(...begin(this, 'isEmpty'), 1)).length === 0;
  }

  /**
   * The first record. It rejects if there is none.
   * @example const header = await lines.first();
   */
  async first(): Promise<T> {
    return actions.first(...begin(this, 'first')) as Promise<T>;
  }

  /**
   * The first records. Only the partitions that this takes are computed.
   * @example await sc.range(100).take(2); // [0, 1]
   */
  async take(count: number): Promise<T[]> {
    return actions.take(...begin(this, 'take'), count) as Promise<T[]>;
  }

  /**
   * The greatest records, greatest first, compared by themselves or by a key.
   * @example const longest = await words.top(3, (word) => word.length);
   */
  async top(count: number, key?: (record: T) => unknown): Promise<T[]> {
    return actions.ordered(...begin(this, 'top'), count, key, true) as Promise<T[]>;
  }

  /**
   * The least records, least first, compared by themselves or by a key.
   * @example await sc.parallelize([5, 1, 3]).takeOrdered(2); // [1, 3]
   */
  async takeOrdered(count: number, key?: (record: T) => unknown): Promise<T[]> {
    return actions.ordered(...begin(this, 'takeOrdered'), count, key, false) as Promise<T[]>;
  }

  /**
   * The greatest record, by itself or by a key; of a tie, the first. It rejects if there is none.
   * @example const longest = await words.max((word) => word.length);
   */
  async max(key?: (record: T) => unknown): Promise<T> {
    return actions.extreme(...begin(this, 'max'), key, true) as Promise<T>;
  }

  /**
   * The least record, by itself or by a key; of a tie, the first. It rejects if there is none.
   * @example await sc.parallelize([5, 1, 3]).min(); // 1
   */
  async min(key?: (record: T) => unknown): Promise<T> {
    return actions.extreme(...begin(this, 'min'), key, false) as Promise<T>;
  }

  /**
   * That many records, chosen at random.
   * @example const five = await lines.takeSample(false, 5);
   */
  async takeSample(withReplacement: boolean, count: number, seed?: number): Promise<T[]> {
    const sample = actions.takeSample(...begin(this, 'takeSample'), withReplacement, count, seed);
    return sample as Promise<T[]>;
  }

  /**
   * Merges all the records, in order, with a function that must be associative.
   * @example await sc.range(5).reduce((a, b) => a + b); // 10
   */
  reduce<E>(this: RDD<[E]>, fn: Merge<E[]>): Promise<E[]>;
  reduce(fn: (a: T, b: T) => T): Promise<T>;
  async reduce(fn: unknown): Promise<unknown> {
    const [call, input] = begin(this, 'reduce');
    return actions.fold(call, input, { add: call.merger(fn), merge: fn });
  }

  /**
   * As `reduce`, from a zero. That starts each partition and the final merge, so it must add nothing.
   * @example await sc.range(5).fold(0, (a, b) => a + b); // 10
   */
  fold<E>(this: RDD<[E]>, zero: NoInfer<E>[], fn: Merge<E[]>): Promise<E[]>;
  fold(zero: T, fn: (a: T, b: T) => T): Promise<T>;
  async fold(zero: unknown, fn: unknown): Promise<unknown> {
    const [call, input] = begin(this, 'fold');
    return actions.fold(call, input, { zero: { value: zero }, add: call.merger(fn), merge: fn });
  }

  /**
   * Adds each partition's records to a copy of the zero, and then merges those totals.
   * @example const letters = await words.aggregate(0, (n, word) => n + word.length, (a, b) => a + b);
   */
  async aggregate<A>(
    zero: A,
    add: (total: A, record: T) => A,
    merge: (a: A, b: A) => A,
  ): Promise<A> {
    const [call, input] = begin(this, 'aggregate');
    const steps = { zero: { value: zero }, add: { fn: call.fn(add) }, merge };
    return actions.fold(call, input, steps) as Promise<A>;
  }

  /**
   * How often each record occurs.
   * @example await sc.parallelize(['a', 'b', 'a']).countByValue(); // Map { 'a' => 2, 'b' => 1 }
   */
  async countByValue(): Promise<Map<T, number>> {
    return actions.countEach(...begin(this, 'countByValue')) as Promise<Map<T, number>>;
  }

  // Numbers

  /**
   * The total, which is 0 if there are no records.
   * @example await sc.range(5).sum(); // 10
   */
  async sum(this: RDD<number>): Promise<number> {
    return (await actions.stats(...begin(this, 'sum'))).sum;
  }

  /**
   * The average, which is NaN if there are no records.
   * @example await sc.range(5).mean(); // 2
   */
  async mean(this: RDD<number>): Promise<number> {
    return (await actions.stats(...begin(this, 'mean'))).mean;
  }

  /**
   * The variance of the whole population, which is NaN if there are no records.
   * @example await sc.parallelize([1, 5]).variance(); // 4
   */
  async variance(this: RDD<number>): Promise<number> {
    return (await actions.stats(...begin(this, 'variance'))).variance;
  }

  /**
   * The standard deviation of the whole population, which is NaN if there are no records.
   * @example await sc.parallelize([1, 5]).stdev(); // 2
   */
  async stdev(this: RDD<number>): Promise<number> {
    return (await actions.stats(...begin(this, 'stdev'))).stdev;
  }

  /**
   * The count, sum, mean, variance, standard deviation, least and greatest, in one pass.
   * @example const { mean, max } = await numbers.stats();
   */
  async stats(this: RDD<number>): Promise<Stats> {
    return actions.stats(...begin(this, 'stats'));
  }

  /**
   * Counts the numbers in that many even buckets, or between those edges. A bucket includes its lower
   * edge, and the last its upper one too. Null, undefined and NaN are left out.
   * @example await sc.range(11).histogram(2); // [[0, 5, 10], [5, 6]]
   */
  async histogram(
    this: RDD<number | null | undefined>,
    buckets: number | readonly number[],
  ): Promise<[edges: number[], counts: number[]]> {
    return histogram(...begin(this, 'histogram'), buckets);
  }

  // Effects

  /**
   * Calls the function on the nodes, and waits for each promise: one at a time in a task, unless
   * `concurrency` says more. After a failure, calls may repeat.
   * @example await urls.foreach((url) => fetch(url, { method: 'PURGE' }), { concurrency: 8 });
   */
  async foreach(fn: (record: T) => unknown, options?: ConcurrencyOptions): Promise<void> {
    return actions.foreach(...begin(this, 'foreach'), fn, options);
  }

  /**
   * Calls the function on the nodes, once for each partition, and waits for its promise.
   * @example await lines.foreachPartition(async (batch) => {
   *   await fetch('http://search.internal/bulk', { method: 'POST', body: [...batch].join('\n') });
   * });
   */
  async foreachPartition(fn: (records: IterableIterator<T>) => unknown): Promise<void> {
    return actions.foreach(...begin(this, 'foreachPartition'), fn);
  }

  /**
   * Writes a folder of parts, a line for each record: strings as they are, and the rest as JSON.
   * @example await words.saveAsTextFile('/out/words', { overwrite: true });
   */
  async saveAsTextFile(path: string, options?: SaveOptions): Promise<void> {
    const sink = { kind: 'text', pairs: false } as const;
    return actions.save(...begin(this, 'saveAsTextFile'), sink, path, options);
  }

  /**
   * Writes a folder that `sc.objectFile` reads back exactly.
   * @example await pairs.saveAsObjectFile('/out/counts');
   */
  async saveAsObjectFile(path: string, options?: SaveOptions): Promise<void> {
    const sink = { kind: 'objects', classes: false } as const;
    return actions.save(...begin(this, 'saveAsObjectFile'), sink, path, options);
  }
}

refuseExtraArguments(RddActions.prototype);
