import { refuseExtraArguments } from './extra-arguments.ts';
import * as narrow from './operations/narrow.ts';
import * as shuffles from './operations/shuffles.ts';
import { begin, beginWith } from './rdd-base.ts';
import { RddPairs } from './rdd-pairs.ts';
import type { ConcurrencyOptions, Inferred, Produced, SortOptions } from './types.ts';

/**
 * A partitioned collection that is computed on the cluster, and computed again if a part is lost.
 * Transformations return at once and do nothing yet; actions run a job and return a promise.
 * Where a shuffle's `partitions` is left out, the number follows the size of the data.
 */
export class RDD<out T> extends RddPairs<T> {
  // Narrow transformations

  /**
   * What the function gives for each record. For an async function, use `mapAsync`.
   * @example const lengths = words.map((word) => word.length);
   */
  map<U extends Inferred>(fn: (record: T) => U): RDD<U> {
    return new RDD(narrow.stepBy(...begin(this, 'map'), fn));
  }

  /**
   * The awaited result for each record, in order. A task has at most `concurrency` calls in flight,
   * 16 by default. A rejection fails the task, and calls may then repeat.
   * @example const pages = urls.mapAsync(async (url) => (await fetch(url)).text(), { concurrency: 8 });
   */
  mapAsync<U extends Inferred>(
    fn: (record: T) => PromiseLike<U> | U,
    options?: ConcurrencyOptions,
  ): RDD<U> {
    return new RDD(narrow.mapAsync(...begin(this, 'mapAsync'), fn, options));
  }

  /**
   * The elements of each array, or other iterable, that the function gives.
   * @example const tokens = lines.flatMap((line) => line.split(' '));
   */
  flatMap<U extends Inferred>(fn: (record: T) => Iterable<U>): RDD<U> {
    return new RDD(narrow.stepBy(...begin(this, 'flatMap'), fn));
  }

  /**
   * The records for which the function gives a truthy value.
   * @example const errors = lines.filter((line) => line.includes('ERROR'));
   */
  filter<U extends T>(fn: (record: T) => record is U): RDD<U>;
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return new RDD(narrow.stepBy(...begin(this, 'filter'), fn));
  }

  /**
   * Calls the function once for each partition. It may be async, a generator, or both.
   * @example const sizes = lines.mapPartitions((records) => [[...records].length]);
   */
  mapPartitions<U extends Inferred>(fn: (records: IterableIterator<T>) => Produced<U>): RDD<U> {
    return new RDD(narrow.mapPartitions(...begin(this, 'mapPartitions'), fn));
  }

  /**
   * As `mapPartitions`, with the number of the partition.
   * @example lines.mapPartitionsWithIndex((index, records) => [...records].slice(index === 0 ? 1 : 0));
   */
  mapPartitionsWithIndex<U extends Inferred>(
    fn: (index: number, records: IterableIterator<T>) => Produced<U>,
  ): RDD<U> {
    return new RDD(narrow.mapPartitions(...begin(this, 'mapPartitionsWithIndex'), fn));
  }

  /**
   * Each partition as one array.
   * @example sc.range(4, 2).glom(); // [0, 1], [2, 3]
   */
  glom(): RDD<T[]> {
    return new RDD(narrow.through(...begin(this, 'glom'), { kind: 'glom' }));
  }

  /**
   * About that fraction of the records, and the same ones each time that it is computed.
   * @example const tenth = lines.sample(false, 0.1);
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return new RDD(narrow.sample(...begin(this, 'sample'), withReplacement, fraction, seed));
  }

  /**
   * Deals every record into exactly one of the parts, in proportion to their weights.
   * @example const [training, test] = lines.randomSplit([0.8, 0.2]);
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    const parts = narrow.randomSplit(...begin(this, 'randomSplit'), weights, seed);
    return parts.map((part) => new RDD(part));
  }

  /**
   * These records and then the other's. Repeats are kept.
   * @example sc.range(2).union(sc.range(3)); // 0, 1, 0, 1, 2
   */
  union<U>(other: RDD<U>): RDD<T | U> {
    return new RDD(narrow.union(...beginWith(this, 'union', other)));
  }

  /**
   * Every pair of a record of this RDD and one of the other.
   * @example const combinations = words.cartesian(numbers);
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return new RDD(narrow.cartesian(...beginWith(this, 'cartesian', other)));
  }

  /**
   * Pairs the records by position. Both RDDs must have as many partitions, and as many records in each.
   * @example const withLengths = words.zip(words.map((word) => word.length));
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return new RDD(narrow.zip(...beginWith(this, 'zip', other)));
  }

  /**
   * Each record with its position, from 0.
   * @example sc.parallelize(['a', 'b']).zipWithIndex(); // ['a', 0], ['b', 1]
   */
  zipWithIndex(): RDD<[T, number]> {
    return new RDD(narrow.zipWithIndex(...begin(this, 'zipWithIndex')));
  }

  /**
   * Joins neighbouring partitions, with no shuffle. For more partitions, use `repartition`.
   * @example await lines.coalesce(1).saveAsTextFile('/out/one-part');
   */
  coalesce(partitions: number): RDD<T> {
    return new RDD(narrow.coalesce(...begin(this, 'coalesce'), partitions));
  }

  /**
   * Makes each record the value of a pair, under the key that the function gives.
   * @example sc.parallelize(['fig']).keyBy((word) => word.length); // [3, 'fig']
   */
  keyBy<K extends Inferred>(fn: (record: T) => K): RDD<[K, T]> {
    return new RDD(narrow.stepBy(...begin(this, 'keyBy'), fn));
  }

  /**
   * Sends each partition, a line for each record, through a program on the node. No shell is used.
   * @example const upper = lines.pipe('tr a-z A-Z');
   */
  pipe(
    command: string | readonly string[],
    options?: { env?: Record<string, string> },
  ): RDD<string> {
    return new RDD(narrow.pipe(...begin(this, 'pipe'), command, options));
  }

  // Shuffles

  /**
   * Each record once, compared by value.
   * @example const vocabulary = words.distinct();
   */
  distinct(partitions?: number): RDD<T> {
    const [call, input] = begin(this, 'distinct');
    return new RDD(shuffles.asSets(call, [input], 'keys', partitions));
  }

  /**
   * The records that both have, each once.
   * @example sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 3])); // 2
   */
  intersection(other: RDD<T>, partitions?: number): RDD<T> {
    const [call, inputs] = beginWith(this, 'intersection', other);
    return new RDD(shuffles.asSets(call, inputs, 'intersection', partitions));
  }

  /**
   * The records that the other does not have. Repeats are kept.
   * @example const content = words.subtract(sc.parallelize(['a', 'the']));
   */
  subtract(other: RDD<T>, partitions?: number): RDD<T> {
    const [call, inputs] = beginWith(this, 'subtract', other);
    return new RDD(shuffles.asSets(call, inputs, 'difference', partitions));
  }

  /**
   * Deals the records evenly into that many partitions.
   * @example const spread = urls.repartition(32);
   */
  repartition(partitions: number): RDD<T> {
    return new RDD(shuffles.repartition(...begin(this, 'repartition'), partitions));
  }

  /**
   * Each key that the function gives, with an array of its records.
   * @example sc.parallelize(['fig', 'yam']).groupBy((word) => word.length); // [3, ['fig', 'yam']]
   */
  groupBy<K extends Inferred>(fn: (record: T) => K, partitions?: number): RDD<[K, T[]]> {
    const [call, input] = begin(this, 'groupBy');
    const keyed = narrow.step(call, input, 'keyBy', call.fn(fn));
    return new RDD(shuffles.byKey(call, [keyed], { as: 'groups' }, partitions));
  }

  /**
   * Sorts by the key that the function gives. It is not a comparator. Ties keep their order.
   * @example const commonestFirst = pairs.sortBy(([, count]) => count, { ascending: false });
   */
  sortBy(fn: (record: T) => unknown, options?: SortOptions | number, partitions?: number): RDD<T> {
    const [call, input] = begin(this, 'sortBy');
    const keyed = narrow.step(call, input, 'keyBy', call.key(fn));
    return new RDD(shuffles.sorted(call, keyed, options, partitions));
  }
}

refuseExtraArguments(RDD.prototype);
