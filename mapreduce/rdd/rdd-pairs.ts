import { refuseExtraArguments } from './extra-arguments.ts';
import * as actions from './operations/actions.ts';
import * as narrow from './operations/narrow.ts';
import * as shuffles from './operations/shuffles.ts';
import type { LogicalPlan } from './planning/logical-plan.ts';
import type { RDD } from './rdd.ts';
import { RddActions } from './rdd-actions.ts';
import { begin, beginWith } from './rdd-base.ts';
import type { Inferred, KeySortOptions, Merge, SortOptions } from './types.ts';

type Pairs<K, V> = RDD<readonly [K, V]>;

/** The calls of an RDD whose records are `[key, value]` pairs. Keys are compared by value. */
export class RddPairs<out T> extends RddActions<T> {
  // Narrow transformations

  /**
   * The key of each pair.
   * @example const names = pairs.keys();
   */
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.#rdd(narrow.step(...begin(this, 'keys'), 'keys'));
  }

  /**
   * The value of each pair.
   * @example const total = await pairs.values().sum();
   */
  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.#rdd(narrow.step(...begin(this, 'values'), 'values'));
  }

  /**
   * Changes each value. The pairs keep their keys and partitions.
   * @example const doubled = pairs.mapValues((n) => n * 2);
   */
  mapValues<K, V, U extends Inferred>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.#rdd(narrow.stepBy(...begin(this, 'mapValues'), fn));
  }

  /**
   * A pair for each element that the function gives, under the key of its value.
   * @example sc.parallelize([['a', 'x y']]).flatMapValues((s) => s.split(' ')); // ['a', 'x'], ['a', 'y']
   */
  flatMapValues<K, V, U extends Inferred>(
    this: Pairs<K, V>,
    fn: (value: V) => Iterable<U>,
  ): RDD<[K, U]> {
    return this.#rdd(narrow.stepBy(...begin(this, 'flatMapValues'), fn));
  }

  /**
   * About that fraction of each key's pairs. A key that has no fraction fails the job.
   * @example const balanced = pairs.sampleByKey(false, { spam: 1, ham: 0.1 });
   */
  sampleByKey<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: ReadonlyMap<NoInfer<K>, number> | Readonly<Record<string, number>>,
    seed?: number,
  ): RDD<[K, V]> {
    const [call, input] = begin(this, 'sampleByKey');
    return this.#rdd(narrow.sampleByKey(call, input, withReplacement, fractions, seed));
  }

  // Partitioning and sorting

  /**
   * Puts each pair where its key hashes to, so that later work by key needs no shuffle. With
   * `keyToNumber`, it goes to that number modulo `partitions` instead, and later work does shuffle.
   * @example const byLength = pairs.partitionBy(4, (word) => word.length);
   */
  partitionBy<K, V>(
    this: Pairs<K, V>,
    partitions: number,
    keyToNumber?: (key: K) => number,
  ): RDD<[K, V]> {
    return this.#rdd(shuffles.partitionBy(...begin(this, 'partitionBy'), partitions, keyToNumber));
  }

  /**
   * As `partitionBy`, and then each partition is sorted by key. Ties keep their order.
   * @example pairs.repartitionAndSortWithinPartitions(4, (word) => word.length, { ascending: false });
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions?: number,
    keyToNumber?: ((key: K) => number) | KeySortOptions<K>,
    options?: KeySortOptions<K>,
  ): RDD<[K, V]> {
    const [call, input] = begin(this, 'repartitionAndSortWithinPartitions');
    const [fn, sorting] =
      typeof keyToNumber === 'object' && !options
        ? [undefined, keyToNumber]
        : [keyToNumber, options];
    return this.#rdd(shuffles.sortedWithinPartitions(call, input, partitions, fn, sorting));
  }

  /**
   * Sorts the pairs by key. Ties keep their order.
   * @example const zToA = pairs.sortByKey({ ascending: false });
   */
  sortByKey<K, V>(
    this: Pairs<K, V>,
    options?: SortOptions | number,
    partitions?: number,
  ): RDD<[K, V]> {
    const [call, input] = begin(this, 'sortByKey');
    const keyed = narrow.step(call, input, 'keyedPair');
    return this.#rdd(shuffles.sorted(call, keyed, options, partitions));
  }

  // Merging by key

  /**
   * Merges each key's values, with a function that must be associative.
   * @example const counts = words.map((word) => [word, 1]).reduceByKey((a, b) => a + b);
   */
  reduceByKey<K, E>(this: Pairs<K, [E]>, fn: Merge<E[]>, partitions?: number): RDD<[K, E[]]>;
  reduceByKey<K, V>(this: Pairs<K, V>, fn: Merge<V>, partitions?: number): RDD<[K, V]>;
  reduceByKey(fn: unknown, partitions?: number): RDD<unknown> {
    const [call, input] = begin(this, 'reduceByKey');
    const merge = call.merger(fn);
    return this.#rdd(shuffles.combined(call, input, { add: merge }, merge, partitions));
  }

  /**
   * As `reduceByKey`, from a zero. That may be used more than once for a key, so it must add nothing.
   * @example const totals = pairs.foldByKey(0, (a, b) => a + b);
   */
  foldByKey<K, E>(
    this: Pairs<K, [E]>,
    zero: NoInfer<E>[],
    fn: Merge<E[]>,
    partitions?: number,
  ): RDD<[K, E[]]>;
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    fn: Merge<V>,
    partitions?: number,
  ): RDD<[K, V]>;
  foldByKey(zero: unknown, fn: unknown, partitions?: number): RDD<unknown> {
    const [call, input] = begin(this, 'foldByKey');
    const merge = call.merger(fn);
    const combine = { zero: call.zero(zero), add: merge };
    return this.#rdd(shuffles.combined(call, input, combine, merge, partitions));
  }

  /**
   * Adds each key's values to its own copy of the zero, which `add` may change, and merges the totals.
   * @example pairs.aggregateByKey(new Set<number>(), (s, n) => s.add(n), (a, b) => new Set([...a, ...b]));
   */
  aggregateByKey<K, V, A>(
    this: Pairs<K, V>,
    zero: A,
    add: (total: A, value: V) => A,
    merge: (a: A, b: A) => A,
    partitions?: number,
  ): RDD<[K, A]> {
    const [call, input] = begin(this, 'aggregateByKey');
    const combine = { zero: call.zero(zero), add: { fn: call.fn(add) } };
    return this.#rdd(shuffles.combined(call, input, combine, { fn: call.fn(merge) }, partitions));
  }

  /**
   * As `aggregateByKey`, but a total starts from a key's first value.
   * @example const sumsAndCounts = pairs.combineByKey(
   *   (n) => [n, 1],
   *   ([sum, count], n) => [sum + n, count + 1],
   *   (a, b) => [a[0] + b[0], a[1] + b[1]],
   * );
   */
  combineByKey<K, V, A>(
    this: Pairs<K, V>,
    create: (value: V) => A,
    add: (total: A, value: V) => A,
    merge: (a: A, b: A) => A,
    partitions?: number,
  ): RDD<[K, A]> {
    const [call, input] = begin(this, 'combineByKey');
    const combine = { create: call.fn(create), add: { fn: call.fn(add) } };
    return this.#rdd(shuffles.combined(call, input, combine, { fn: call.fn(merge) }, partitions));
  }

  /**
   * Each key's values, in their order, as an array that must fit in an executor's memory.
   * @example sc.parallelize([['a', 1], ['a', 2]]).groupByKey(); // ['a', [1, 2]]
   */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: number): RDD<[K, V[]]> {
    const [call, input] = begin(this, 'groupByKey');
    return this.#rdd(shuffles.byKey(call, [input], { as: 'groups' }, partitions));
  }

  // Two RDDs of pairs

  /**
   * Each key of either RDD, with an array of its values from each.
   * @example const both = pairs.cogroup(cities); // [name, [numbers, cities]]
   */
  cogroup<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V[], W[]]]> {
    const [call, inputs] = beginWith(this, 'cogroup', other);
    return this.#rdd(shuffles.byKey(call, inputs, { as: 'cogroups' }, partitions));
  }

  /**
   * The pairs whose keys the other RDD lacks.
   * @example const withoutCity = pairs.subtractByKey(cities);
   */
  subtractByKey<K, V>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, unknown>,
    partitions?: number,
  ): RDD<[K, V]> {
    const [call, inputs] = beginWith(this, 'subtractByKey', other);
    return this.#rdd(shuffles.byKey(call, inputs, { as: 'difference' }, partitions));
  }

  /**
   * A pair for each two values, one from each RDD, that have the same key.
   * @example const joined = pairs.join(cities); // [name, [number, city]]
   */
  join<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V, W]]> {
    return this.#join('join', other, { keepLeft: false, keepRight: false }, partitions);
  }

  /**
   * As `join`, and also this RDD's pairs that have no match, with `null` for the other's value.
   * @example pairs.leftOuterJoin(cities).mapValues(([n, city]) => [n, city ?? 'unknown']);
   */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V, W | null]]> {
    return this.#join('leftOuterJoin', other, { keepLeft: true, keepRight: false }, partitions);
  }

  /**
   * As `join`, and also the other RDD's pairs that have no match, with `null` for this one's value.
   * @example pairs.rightOuterJoin(cities).mapValues(([n, city]) => [n ?? 0, city]);
   */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V | null, W]]> {
    return this.#join('rightOuterJoin', other, { keepLeft: false, keepRight: true }, partitions);
  }

  /**
   * As `join`, and also the pairs of either RDD that have no match, with `null` for the missing value.
   * @example pairs.fullOuterJoin(cities).mapValues(([n, city]) => [n ?? 0, city ?? 'unknown']);
   */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V | null, W | null]]> {
    return this.#join('fullOuterJoin', other, { keepLeft: true, keepRight: true }, partitions);
  }

  // Actions

  /**
   * How many pairs each key has.
   * @example await sc.parallelize([['a', 5], ['a', 7]]).countByKey(); // Map { 'a' => 2 }
   */
  async countByKey<K>(this: Pairs<K, unknown>): Promise<Map<K, number>> {
    const [call, input] = begin(this, 'countByKey');
    return actions.countEach(call, narrow.step(call, input, 'keys')) as Promise<Map<K, number>>;
  }

  /**
   * The pairs as a `Map`. Where a key has several values, it has the last one.
   * @example const cityOf = await cities.collectAsMap();
   */
  async collectAsMap<K, V>(this: Pairs<K, V>): Promise<Map<K, V>> {
    return actions.collectAsMap(...begin(this, 'collectAsMap')) as Promise<Map<K, V>>;
  }

  /**
   * The values of one key.
   * @example await sc.parallelize([['a', 5], ['b', 6], ['a', 7]]).lookup('a'); // [5, 7]
   */
  async lookup<K, V>(this: Pairs<K, V>, key: NoInfer<K>): Promise<V[]> {
    return actions.lookup(...begin(this, 'lookup'), key) as Promise<V[]>;
  }

  #join<U>(
    name: string,
    other: unknown,
    unmatched: { keepLeft: boolean; keepRight: boolean },
    partitions?: number,
  ): RDD<U> {
    const [call, inputs] = beginWith(this, name, other);
    return this.#rdd(shuffles.byKey(call, inputs, { as: 'join', ...unmatched }, partitions));
  }

  /** `RDD` extends this class, so it cannot be imported here as a value. */
  #rdd<U>(plan: LogicalPlan): RDD<U> {
    return Reflect.construct(this.constructor, [plan]);
  }
}

refuseExtraArguments(RddPairs.prototype);
