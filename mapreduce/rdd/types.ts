// The small types of the public API. This file imports nothing, so users' compilers need nothing else.

/** Any value. As a bound, it has the compiler take `[word, 1]` for a pair and not for an array. */
export type Inferred = NonNullable<unknown> | null | undefined | [Inferred, ...Inferred[]];

/** What the function given to `mapPartitions` may return. */
export type Produced<T> = Iterable<T> | AsyncIterable<T> | Promise<Iterable<T>>;

export interface TextOptions {
  /** Cuts the input into at least this many partitions, where it has enough bytes. */
  minPartitions?: number;
  /** Such as `latin1` or `utf-16le`. By default UTF-8, or what a byte-order mark says. */
  encoding?: string;
}

export interface LineOptions extends TextOptions {
  /** Records end at this text, such as `'\n\n'`, and not at line breaks. It is removed. */
  delimiter?: string;
}

export interface RangeBounds {
  /** 0 by default. */
  start?: number;
  /** Not included. */
  end: number;
  /** 1 by default. It may be negative. */
  step?: number;
}

export interface ConcurrencyOptions {
  /** The most calls that one task has in flight. Each slot of the cluster runs a task. */
  concurrency?: number;
}

export interface SortOptions {
  ascending?: boolean;
}

export interface KeySortOptions<K> extends SortOptions {
  /** Gives what to sort by, in place of the pair's key. */
  key?: (key: K) => unknown;
}

/** Spark's names. All mean the same here: encoded, in memory and then on disk. */
export type StorageLevel = 'MEMORY_ONLY' | 'MEMORY_AND_DISK' | 'DISK_ONLY';

export interface SaveOptions {
  /** Replaces what is at the path, once the new output is complete. */
  overwrite?: boolean;
}

export interface Stats {
  count: number;
  sum: number;
  mean: number;
  /** Of the whole population, as is `stdev`. */
  variance: number;
  stdev: number;
  min: number;
  max: number;
}

/** A value that is sent to each node once, however many tasks read it. Tasks must not change it. */
export interface Broadcast<T> {
  readonly value: T;
}

/** A value that each executor makes for itself, and that its tasks share. */
export interface PerExecutor<T> {
  readonly value: T;
}

/** A total that tasks add to and the driver reads. A task that runs twice counts once. */
export interface Accumulator {
  /**
   * Adds to the total, in a task or on the driver.
   * @example const blanks = sc.accumulator();
   * await lines.foreach((line) => blanks.add(line === '' ? 1 : 0));
   */
  add(amount: number): void;
  /** Up to date once an action has returned. Only the driver can read it. */
  readonly value: number;
}

/**
 * Its type follows from the records alone. `[x]` is inferred as a tuple of one, so each call that
 * merges has a first overload in which that is a list, and may grow.
 */
export type Merge<V> = NoInfer<(a: V, b: V) => V>;
