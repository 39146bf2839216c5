import { fileSystemOf } from '../../client/file-system.ts';
import type { FileSystem } from '../../client/file-system-types.ts';
import { describe } from '../records/describe.ts';
import { invalid } from './checks.ts';
import { refuseExtraArguments } from './extra-arguments.ts';
import { union } from './operations/narrow.ts';
import * as sources from './operations/sources.ts';
import { Call } from './planning/call.ts';
import { answerPySparkNames, CONTEXT_COUNTERPARTS } from './pyspark-names.ts';
import { RDD } from './rdd.ts';
import type { Session } from './session/session.ts';
import { markDriverOnly } from './session/shipping.ts';
import type {
  Accumulator,
  Broadcast,
  Inferred,
  LineOptions,
  PerExecutor,
  RangeBounds,
  TextOptions,
} from './types.ts';

/** A program's connection to a cluster: its files, and the RDDs that start from them. */
export class RddContext {
  /** The cluster's files, with the calls of `node:fs/promises`. */
  readonly fs: FileSystem;
  readonly #session: Session;
  readonly #stopCluster: (() => Promise<unknown>) | undefined;

  /** @internal */
  constructor(session: Session, stopCluster: (() => Promise<unknown>) | undefined) {
    this.#session = session;
    this.#stopCluster = stopCluster;
    this.fs = fileSystemOf(session.application.client);
    const remedy = 'it works only on the driver. Read what the task needs first, and broadcast it';
    for (const value of [this, this.fs]) markDriverOnly(value, remedy);
  }

  /** @internal For the shell's Ctrl+C. */
  static interrupt(context: RddContext): void {
    context.#session.interrupt();
  }

  /**
   * An RDD of the items of an array or another iterable, which are copied now.
   * @example const primes = sc.parallelize([2, 3, 5, 7]);
   */
  parallelize<T extends Inferred>(items: Iterable<T>, partitions?: number): RDD<T> {
    return new RDD(sources.parallelize(this.#call('parallelize'), items, partitions));
  }

  /**
   * The whole numbers from 0, or from `start`, up to but not including `end`. A second argument is
   * the number of partitions.
   * @example sc.range(3); // 0, 1, 2
   * sc.range({ start: 10, end: 20, step: 5 }); // 10, 15
   */
  range(end: number | RangeBounds, partitions?: number): RDD<number> {
    return new RDD(sources.range(this.#call('range'), end, partitions));
  }

  /**
   * Each line of files, folders or patterns, with the path of its file.
   * @example sc.textFile('/logs', { withPath: true }).map(([path, line]) => `${path}: ${line}`);
   */
  textFile(
    path: string | readonly string[],
    options: LineOptions & { withPath: true },
  ): RDD<[string, string]>;
  /**
   * The lines of files, folders or patterns. `file:PATH` is on this machine's own disk.
   * @example const log = sc.textFile('/logs/2026-*.gz');
   * const paragraphs = sc.textFile('file:book.txt', { delimiter: '\n\n' });
   */
  textFile(
    path: string | readonly string[],
    options?: LineOptions & { withPath?: false },
  ): RDD<string>;
  textFile(
    path: string | readonly string[],
    options?: LineOptions & { withPath?: boolean },
  ): RDD<unknown> {
    return new RDD(sources.text(this.#call('textFile'), path, options, false));
  }

  /**
   * Each file that is not empty, as its path and its text.
   * @example const settings = sc.wholeTextFiles('/configs').mapValues((text) => JSON.parse(text));
   */
  wholeTextFiles(path: string | readonly string[], options?: TextOptions): RDD<[string, string]> {
    return new RDD(sources.text(this.#call('wholeTextFiles'), path, options, true));
  }

  /**
   * Each file, empty or not, as its path and its bytes. Nothing is unpacked.
   * @example const sizes = sc.binaryFiles('file:photos/*.jpg').mapValues((bytes) => bytes.length);
   */
  binaryFiles(
    path: string | readonly string[],
    options?: { minPartitions?: number },
  ): RDD<[string, Buffer]> {
    return new RDD(sources.binary(this.#call('binaryFiles'), path, options));
  }

  /**
   * The records that `saveAsObjectFile` wrote.
   * @example const counts = sc.objectFile<[string, number]>('/out/counts');
   */
  objectFile<T = unknown>(path: string | readonly string[]): RDD<T> {
    return new RDD(sources.objects(this.#call('objectFile'), path));
  }

  /**
   * An RDD with no records and no partitions.
   * @example let found = sc.emptyRDD<string>();
   */
  emptyRDD<T = never>(): RDD<T> {
    return new RDD(union(this.#call('emptyRDD'), []));
  }

  /**
   * The records of all the RDDs, one after another. Repeats are kept.
   * @example const both = sc.union([sc.textFile('/logs/web'), sc.textFile('/logs/api')]);
   */
  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    if (!Array.isArray(rdds) || !rdds.every((rdd) => rdd instanceof RDD)) {
      throw invalid(
        `sc.union needs an array of RDDs, as in sc.union([a, b]), and was given ${describe(rdds)}`,
      );
    }
    return new RDD(union(this.#call('union'), rdds.map(RDD.planOf)));
  }

  /**
   * Sends a copy of the value, as it is now, once to each node whose tasks read it.
   * @example const common = sc.broadcast(new Set(['a', 'the']));
   * const rare = words.filter((word) => !common.value.has(word));
   */
  broadcast<T>(value: T): Broadcast<T> {
    return this.#session.shipping.broadcast(value);
  }

  /**
   * A number that tasks add to, and that the driver reads after the action.
   * @example const letters = sc.accumulator(0);
   * await words.foreach((word) => letters.add(word.length));
   * console.log(letters.value);
   */
  accumulator(initial?: number): Accumulator {
    return this.#session.shipping.accumulators.open(initial);
  }

  /**
   * A handle whose `value` is made on first use, once in each executor: a pool, a client or a cache.
   * @example const cache = sc.perExecutor(() => new Map<string, number>());
   * const lengths = words.map((word) => cache.value.get(word) ?? word.length);
   */
  perExecutor<T>(create: () => T): PerExecutor<T> {
    return this.#call('perExecutor').perExecutor(create);
  }

  /**
   * Runs a function, which may be async, once in each executor before this program's later tasks.
   * @example sc.setup(() => {
   *   Error.stackTraceLimit = 50;
   * });
   */
  setup(fn: () => unknown): void {
    this.#call('setup').setup(fn);
  }

  /**
   * Stops running actions, and frees shuffles and caches. A program that just ends does the same.
   * @example await sc.close();
   */
  async close(): Promise<void> {
    await this.#session.close();
    await this.#stopCluster?.();
  }

  /**
   * Spark's name for `close`.
   * @example await sc.stop();
   */
  async stop(): Promise<void> {
    await this.close();
  }

  #call(name: string): Call {
    return new Call(this.#session, name);
  }
}

// These two may be handed to an event as its listener.
refuseExtraArguments(RddContext.prototype, ['close', 'stop']);
answerPySparkNames(RddContext.prototype, CONTEXT_COUNTERPARTS);
