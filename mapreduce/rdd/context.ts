import { fileSystemOf } from '../../client/file-system.ts';
import type { FileSystem } from '../../client/file-system-types.ts';
import { Call } from './dataset.ts';
import { RDD } from './rdd.ts';
import type { Session } from './session.ts';
import { markDriverOnly } from './shipping.ts';
import * as sources from './sources.ts';
import { refuseSurplusArguments } from './surplus.ts';
import type { Accumulator, Broadcast, Inferred, TextOptions } from './types.ts';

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

  parallelize<T extends Inferred>(items: Iterable<T>, partitions?: number): RDD<T> {
    return new RDD(sources.parallelize(this.#call('parallelize'), items, partitions));
  }

  /** The whole numbers from 0 up to, but not including, `end`. */
  range(end: number, partitions?: number): RDD<number> {
    return new RDD(sources.range(this.#call('range'), end, partitions));
  }

  /** The lines of files, folders or patterns. `file:PATH` is on this machine's own disk. */
  textFile(path: string | readonly string[], options?: TextOptions): RDD<string> {
    return new RDD(sources.text(this.#call('textFile'), path, options, false));
  }

  /** Each file that is not empty, as its path and its text. */
  wholeTextFiles(path: string | readonly string[], options?: TextOptions): RDD<[string, string]> {
    return new RDD(sources.text(this.#call('wholeTextFiles'), path, options, true));
  }

  /** The records that `saveAsObjectFile` wrote. */
  objectFile<T = unknown>(path: string | readonly string[]): RDD<T> {
    return new RDD(sources.objects(this.#call('objectFile'), path));
  }

  /** Tasks get a copy of the value as it is now. */
  broadcast<T>(value: T): Broadcast<T> {
    return this.#session.shipping.broadcast(value);
  }

  accumulator(initial?: number): Accumulator {
    return this.#session.shipping.ledger.open(initial);
  }

  /** Stops running actions, and frees shuffles and caches. A program that just ends does the same. */
  async close(): Promise<void> {
    await this.#session.close();
    await this.#stopCluster?.();
  }

  #call(name: string): Call {
    return new Call(this.#session, name);
  }
}

// `close` may be handed to an event as its listener.
refuseSurplusArguments(RddContext.prototype, ['close']);
