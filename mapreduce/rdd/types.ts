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

export interface SortOptions {
  ascending?: boolean;
}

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

/** A total that tasks add to and the driver reads. A task that runs twice counts once. */
export interface Accumulator {
  add(amount: number): void;
  /** Up to date once an action has returned. Only the driver can read it. */
  readonly value: number;
}
