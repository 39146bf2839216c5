import type { GatherMode, Narrow, StepKind } from '../plan/nodes.ts';
import { describe } from '../records/describe.ts';
import * as actions from './actions.ts';
import { invalid } from './checks.ts';
import { Call, type Dataset } from './dataset.ts';
import { describePlan } from './debug.ts';
import * as narrow from './narrow.ts';
import { markDriverOnly } from './shipping.ts';
import * as shuffles from './shuffles.ts';
import { refuseSurplusArguments } from './surplus.ts';
import type { Inferred, Produced, SaveOptions, SortOptions, Stats } from './types.ts';

/**
 * A partitioned collection that is computed on the cluster, and computed again if a part is lost.
 * Transformations return at once and do nothing yet; actions run a job and return a promise.
 * Where a shuffle's `partitions` is left out, the number follows the size of the data.
 */
export class RDD<out T> {
  readonly #dataset: Dataset;

  /** @internal */
  constructor(dataset: Dataset) {
    this.#dataset = dataset;
    markDriverOnly(
      this,
      'an RDD cannot be used inside a task. Use a join, or collect it and broadcast the result',
    );
  }

  /** @internal */
  static datasetOf(rdd: RDD<unknown>): Dataset {
    return rdd.#dataset;
  }

  // Narrow transformations

  map<U extends Inferred>(fn: (record: T) => U): RDD<U> {
    return this.#step('map', fn);
  }

  flatMap<U extends Inferred>(fn: (record: T) => Iterable<U>): RDD<U> {
    return this.#step('flatMap', fn);
  }

  filter<U extends T>(fn: (record: T) => record is U): RDD<U>;
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.#step('filter', fn);
  }

  /** Calls the function once for each partition. It may be async, a generator, or both. */
  mapPartitions<U extends Inferred>(fn: (records: IterableIterator<T>) => Produced<U>): RDD<U> {
    const call = this.#call('mapPartitions');
    return this.#through(call, { kind: 'mapPartitions', fn: call.fn(fn, true), withIndex: false });
  }

  mapPartitionsWithIndex<U extends Inferred>(
    fn: (index: number, records: IterableIterator<T>) => Produced<U>,
  ): RDD<U> {
    const call = this.#call('mapPartitionsWithIndex');
    return this.#through(call, { kind: 'mapPartitions', fn: call.fn(fn, true), withIndex: true });
  }

  /** Each partition as one array. */
  glom(): RDD<T[]> {
    return this.#through(this.#call('glom'), { kind: 'glom' });
  }

  /** About that fraction of the records, and the same ones each time that it is computed. */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return new RDD(
      narrow.sample(this.#call('sample'), this.#dataset, withReplacement, fraction, seed),
    );
  }

  /** Deals every record into exactly one of the parts, in proportion to their weights. */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow
      .randomSplit(this.#call('randomSplit'), this.#dataset, weights, seed)
      .map((part) => new RDD(part));
  }

  /** These records and then the other's. Repeats are kept. */
  union<U>(other: RDD<U>): RDD<T | U> {
    return new RDD(narrow.union(this.#call('union'), this.#with('union', other)));
  }

  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return new RDD(narrow.cartesian(this.#call('cartesian'), ...this.#with('cartesian', other)));
  }

  /** Joins neighbouring partitions, with no shuffle. For more partitions, use `repartition`. */
  coalesce(partitions: number): RDD<T> {
    return new RDD(narrow.coalesce(this.#call('coalesce'), this.#dataset, partitions));
  }

  keyBy<K extends Inferred>(fn: (record: T) => K): RDD<[K, T]> {
    return this.#step('keyBy', fn);
  }

  zipWithIndex(): RDD<[T, number]> {
    return new RDD(narrow.zipWithIndex(this.#call('zipWithIndex'), this.#dataset));
  }

  /** Sends each partition, a line for each record, through a program on the node. No shell is used. */
  pipe(
    command: string | readonly string[],
    options?: { env?: Record<string, string> },
  ): RDD<string> {
    return new RDD(narrow.pipe(this.#call('pipe'), this.#dataset, command, options));
  }

  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return new RDD(narrow.step(this.#call('keys'), this.#dataset, 'keys'));
  }

  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return new RDD(narrow.step(this.#call('values'), this.#dataset, 'values'));
  }

  mapValues<K, V, U extends Inferred>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.#step('mapValues', fn);
  }

  flatMapValues<K, V, U extends Inferred>(
    this: Pairs<K, V>,
    fn: (value: V) => Iterable<U>,
  ): RDD<[K, U]> {
    return this.#step('flatMapValues', fn);
  }

  // Shuffles

  distinct(partitions?: number): RDD<T> {
    return new RDD(shuffles.asSets(this.#call('distinct'), [this.#dataset], 'keys', partitions));
  }

  /** The records that both have, each once. */
  intersection(other: RDD<T>, partitions?: number): RDD<T> {
    return new RDD(
      shuffles.asSets(
        this.#call('intersection'),
        this.#with('intersection', other),
        'intersection',
        partitions,
      ),
    );
  }

  /** The records that the other does not have. Repeats are kept. */
  subtract(other: RDD<T>, partitions?: number): RDD<T> {
    return new RDD(
      shuffles.asSets(
        this.#call('subtract'),
        this.#with('subtract', other),
        'difference',
        partitions,
      ),
    );
  }

  /** Deals the records evenly into that many partitions. */
  repartition(partitions: number): RDD<T> {
    return new RDD(shuffles.repartition(this.#call('repartition'), this.#dataset, partitions));
  }

  /** Puts each pair where its key hashes to, so that later work by key needs no shuffle. */
  partitionBy<K, V>(this: Pairs<K, V>, partitions: number): RDD<[K, V]> {
    return new RDD(shuffles.partitionBy(this.#call('partitionBy'), this.#dataset, partitions));
  }

  groupBy<K extends Inferred>(fn: (record: T) => K, partitions?: number): RDD<[K, T[]]> {
    const call = this.#call('groupBy');
    const inputs = [narrow.step(call, this.#dataset, 'keyBy', call.fn(fn))];
    return new RDD(shuffles.byKey(call, { inputs, mode: { as: 'groups' }, partitions }));
  }

  /** Sorts by the key that the function gives. It is not a comparator. Ties keep their order. */
  sortBy(fn: (record: T) => unknown, options?: SortOptions | number, partitions?: number): RDD<T> {
    const call = this.#call('sortBy');
    return new RDD(
      shuffles.sorted(
        call,
        narrow.step(call, this.#dataset, 'keyBy', call.key(fn)),
        options,
        partitions,
      ),
    );
  }

  sortByKey<K, V>(
    this: Pairs<K, V>,
    options?: SortOptions | number,
    partitions?: number,
  ): RDD<[K, V]> {
    const call = this.#call('sortByKey');
    return new RDD(
      shuffles.sorted(call, narrow.step(call, this.#dataset, 'keyedPair'), options, partitions),
    );
  }

  /** Merges each key's values, with a function that must be associative. */
  reduceByKey<K, E>(this: Pairs<K, [E]>, fn: Merge<E[]>, partitions?: number): RDD<[K, E[]]>;
  reduceByKey<K, V>(this: Pairs<K, V>, fn: Merge<V>, partitions?: number): RDD<[K, V]>;
  reduceByKey(fn: unknown, partitions?: number): RDD<unknown> {
    const call = this.#call('reduceByKey');
    const merge = call.merger(fn);
    return new RDD(shuffles.combined(call, this.#dataset, { add: merge }, merge, partitions));
  }

  /** The zero may be used more than once for a key, so it must add nothing. */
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
    const call = this.#call('foldByKey');
    const merge = call.merger(fn);
    return new RDD(
      shuffles.combined(
        call,
        this.#dataset,
        { zero: call.zero(zero), add: merge },
        merge,
        partitions,
      ),
    );
  }

  /** Each key gets its own copy of the zero, so `add` may change it. */
  aggregateByKey<K, V, A>(
    this: Pairs<K, V>,
    zero: A,
    add: (total: A, value: V) => A,
    merge: (a: A, b: A) => A,
    partitions?: number,
  ): RDD<[K, A]> {
    const call = this.#call('aggregateByKey');
    const combine = { zero: call.zero(zero), add: { fn: call.fn(add) } };
    return new RDD(
      shuffles.combined(call, this.#dataset, combine, { fn: call.fn(merge) }, partitions),
    );
  }

  combineByKey<K, V, A>(
    this: Pairs<K, V>,
    create: (value: V) => A,
    add: (total: A, value: V) => A,
    merge: (a: A, b: A) => A,
    partitions?: number,
  ): RDD<[K, A]> {
    const call = this.#call('combineByKey');
    const combine = { create: call.fn(create), add: { fn: call.fn(add) } };
    return new RDD(
      shuffles.combined(call, this.#dataset, combine, { fn: call.fn(merge) }, partitions),
    );
  }

  /** Each key's values, in their order, as an array that must fit in an executor's memory. */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: number): RDD<[K, V[]]> {
    return new RDD(
      shuffles.byKey(this.#call('groupByKey'), {
        inputs: [this.#dataset],
        mode: { as: 'groups' },
        partitions,
      }),
    );
  }

  cogroup<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V[], W[]]]> {
    return this.#byKeyWith('cogroup', other, { as: 'cogroups' }, partitions);
  }

  subtractByKey<K, V>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, unknown>,
    partitions?: number,
  ): RDD<[K, V]> {
    return this.#byKeyWith('subtractByKey', other, { as: 'difference' }, partitions);
  }

  join<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V, W]]> {
    return this.#byKeyWith(
      'join',
      other,
      { as: 'join', keepLeft: false, keepRight: false },
      partitions,
    );
  }

  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V, W | null]]> {
    return this.#byKeyWith(
      'leftOuterJoin',
      other,
      { as: 'join', keepLeft: true, keepRight: false },
      partitions,
    );
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V | null, W]]> {
    return this.#byKeyWith(
      'rightOuterJoin',
      other,
      { as: 'join', keepLeft: false, keepRight: true },
      partitions,
    );
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<NoInfer<K>, W>,
    partitions?: number,
  ): RDD<[K, [V | null, W | null]]> {
    return this.#byKeyWith(
      'fullOuterJoin',
      other,
      { as: 'join', keepLeft: true, keepRight: true },
      partitions,
    );
  }

  // Actions

  /** All the records, in order. More than 256 MiB is refused. */
  async collect(): Promise<T[]> {
    return (await actions.collect(this.#call('collect'), this.#dataset)) as T[];
  }

  /** The records one at a time, however many there are. Each partition is computed in its turn. */
  [Symbol.asyncIterator](): AsyncIterator<T> {
    return actions.iterate(this.#call('for await'), this.#dataset) as AsyncIterator<T>;
  }

  async count(): Promise<number> {
    return actions.count(this.#call('count'), this.#dataset);
  }

  async first(): Promise<T> {
    const call = this.#call('first');
    const records = await actions.take(call, this.#dataset, 1);
    if (records.length === 0)
      throw invalid(`${call.label}: the RDD is empty. take(1) gives [] for an empty one`);
    return records[0] as T;
  }

  /** The first records. Only the partitions that this takes are computed. */
  async take(count: number): Promise<T[]> {
    return (await actions.take(this.#call('take'), this.#dataset, count)) as T[];
  }

  /** The greatest records, greatest first, compared by themselves or by a key. */
  async top(count: number, key?: (record: T) => unknown): Promise<T[]> {
    return (await actions.ordered(this.#call('top'), this.#dataset, count, key, true)) as T[];
  }

  /** The least records, least first, compared by themselves or by a key. */
  async takeOrdered(count: number, key?: (record: T) => unknown): Promise<T[]> {
    return (await actions.ordered(
      this.#call('takeOrdered'),
      this.#dataset,
      count,
      key,
      false,
    )) as T[];
  }

  async takeSample(withReplacement: boolean, count: number, seed?: number): Promise<T[]> {
    return (await actions.takeSample(
      this.#call('takeSample'),
      this.#dataset,
      withReplacement,
      count,
      seed,
    )) as T[];
  }

  /** Merges all the records, in order, with a function that must be associative. */
  reduce<E>(this: RDD<[E]>, fn: Merge<E[]>): Promise<E[]>;
  reduce(fn: (a: T, b: T) => T): Promise<T>;
  async reduce(fn: unknown): Promise<unknown> {
    const call = this.#call('reduce');
    return actions.fold(call, this.#dataset, { add: call.merger(fn), merge: fn });
  }

  /** The zero starts each partition and the final merge, so it must add nothing. */
  fold<E>(this: RDD<[E]>, zero: NoInfer<E>[], fn: Merge<E[]>): Promise<E[]>;
  fold(zero: T, fn: (a: T, b: T) => T): Promise<T>;
  async fold(zero: unknown, fn: unknown): Promise<unknown> {
    const call = this.#call('fold');
    return actions.fold(call, this.#dataset, {
      zero: { value: zero },
      add: call.merger(fn),
      merge: fn,
    });
  }

  async aggregate<A>(
    zero: A,
    add: (total: A, record: T) => A,
    merge: (a: A, b: A) => A,
  ): Promise<A> {
    const call = this.#call('aggregate');
    return (await actions.fold(call, this.#dataset, {
      zero: { value: zero },
      add: { fn: call.fn(add) },
      merge,
    })) as A;
  }

  async sum(this: RDD<number>): Promise<number> {
    return (await actions.stats(this.#call('sum'), this.#dataset)).sum;
  }

  /** NaN if there are no records. */
  async mean(this: RDD<number>): Promise<number> {
    return (await actions.stats(this.#call('mean'), this.#dataset)).mean;
  }

  async stats(this: RDD<number>): Promise<Stats> {
    return actions.stats(this.#call('stats'), this.#dataset);
  }

  /** Calls the function on the nodes, and waits for each promise. After a failure it may repeat. */
  async foreach(fn: (record: T) => unknown): Promise<void> {
    const call = this.#call('foreach');
    await actions.collect(call, this.#dataset, {
      kind: 'foreach',
      fn: call.fn(fn, true),
      whole: false,
    });
  }

  async foreachPartition(fn: (records: IterableIterator<T>) => unknown): Promise<void> {
    const call = this.#call('foreachPartition');
    await actions.collect(call, this.#dataset, {
      kind: 'foreach',
      fn: call.fn(fn, true),
      whole: true,
    });
  }

  async countByValue(): Promise<Map<T, number>> {
    return (await actions.countEach(this.#call('countByValue'), this.#dataset)) as Map<T, number>;
  }

  async countByKey<K>(this: Pairs<K, unknown>): Promise<Map<K, number>> {
    const call = this.#call('countByKey');
    return (await actions.countEach(call, narrow.step(call, this.#dataset, 'keys'))) as Map<
      K,
      number
    >;
  }

  /** Where a key has several values, the last one. */
  async collectAsMap<K, V>(this: Pairs<K, V>): Promise<Map<K, V>> {
    return (await actions.collectAsMap(this.#call('collectAsMap'), this.#dataset)) as Map<K, V>;
  }

  async lookup<K, V>(this: Pairs<K, V>, key: NoInfer<K>): Promise<V[]> {
    return (await actions.lookup(this.#call('lookup'), this.#dataset, key)) as V[];
  }

  /** Writes a folder of parts, a line for each record: strings as they are, and the rest as JSON. */
  async saveAsTextFile(path: string, options?: SaveOptions): Promise<void> {
    return actions.save(
      this.#call('saveAsTextFile'),
      this.#dataset,
      { kind: 'text', pairs: false },
      path,
      options,
    );
  }

  /** Writes a folder that `sc.objectFile` reads back exactly. */
  async saveAsObjectFile(path: string, options?: SaveOptions): Promise<void> {
    return actions.save(
      this.#call('saveAsObjectFile'),
      this.#dataset,
      { kind: 'objects', classes: false },
      path,
      options,
    );
  }

  // Plans

  /** Keeps each partition on the node that next computes it. */
  cache(): this {
    const { session, cache } = this.#dataset;
    if (cache === undefined) session.setCache(this.#dataset, session.ids.next());
    return this;
  }

  unpersist(): this {
    this.#dataset.session.setCache(this.#dataset, undefined);
    return this;
  }

  /** Has the next action store the records with replicas, and then forget how they were made. */
  checkpoint(): this {
    if (this.#dataset.checkpoint === 'none') this.#dataset.checkpoint = 'wanted';
    return this;
  }

  /** Where the number follows the size of a shuffle, this runs that shuffle. Actions then reuse it. */
  async getNumPartitions(): Promise<number> {
    return (await actions.build(this.#call('getNumPartitions'), this.#dataset)).planned.node
      .partitions;
  }

  /** The stages that would compute it, with your source lines. It runs none of them. */
  async toDebugString(): Promise<string> {
    return describePlan((await this.#dataset.session.planner.sketch(this.#dataset)).planned);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `RDD (${this.#dataset.call.label})`;
  }

  #call(name: string): Call {
    return new Call(this.#dataset.session, name);
  }

  #step<U>(kind: StepKind, fn: unknown): RDD<U> {
    const call = this.#call(kind);
    return new RDD(narrow.step(call, this.#dataset, kind, call.fn(fn)));
  }

  #through<U>(call: Call, operation: Narrow): RDD<U> {
    return new RDD(narrow.through(call, this.#dataset, operation));
  }

  #with(name: string, other: RDD<unknown>): [Dataset, Dataset] {
    if (other instanceof RDD) return [this.#dataset, other.#dataset];
    throw invalid(
      `${name} needs another RDD, and was given ${describe(other)}. sc.parallelize makes one of an array`,
    );
  }

  #byKeyWith<U>(name: string, other: RDD<unknown>, mode: GatherMode, partitions?: number): RDD<U> {
    return new RDD(
      shuffles.byKey(this.#call(name), { inputs: this.#with(name, other), mode, partitions }),
    );
  }
}

refuseSurplusArguments(RDD.prototype);

type Pairs<K, V> = RDD<readonly [K, V]>;

/**
 * Its type follows from the records alone. `[x]` is inferred as a tuple of one, so each call that
 * merges has a first overload in which that is a list, and may grow.
 */
type Merge<V> = NoInfer<(a: V, b: V) => V>;
