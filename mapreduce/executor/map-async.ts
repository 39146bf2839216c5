import { setImmediate } from 'node:timers/promises';
import { describe } from '../records/describe.ts';
import { type CatchUp, setWaitingStep, waitingStep } from './backpressure.ts';
import { watchedForPromises } from './promises.ts';
import { Spool } from './spool.ts';
import { type Callback, Enough, type Operator, type Push } from './task.ts';

/** Calls may run this many times `concurrency` ahead of a slow one, whose turn their results await. */
const LOOKAHEAD = 4;

export const mapAsync: Operator<'mapAsync'> = async (task, node, partition, push) => {
  const emit = watchedForPromises(task, node.label, push);
  const calls = new OrderedCalls(task.callback(node.fn), node.concurrency, emit);
  const downstream = waitingStep(task);
  // A shuffle or a cache pushes its whole partition without a pause, so the queue may need the disk.
  let queue = new Spool(task);
  task.atEnd(() => queue.discard());

  const catchUp: CatchUp = async (toEnd) => {
    for (const record of queue) {
      await calls.start(record);
      await downstream?.(false);
    }
    queue.discard();
    queue = new Spool(task);
    // A source that needs no I/O would otherwise keep the calls from hearing their answers.
    await setImmediate();
    calls.pushReady();
    if (!toEnd) return;
    await calls.finish();
    await downstream?.(true);
  };

  setWaitingStep(task, catchUp);
  try {
    await task.compute(node.inputs[0], partition, (record) => queue.add(record));
    await catchUp(true);
  } catch (error) {
    // After `take` the task succeeds, and its calls must not run on into the executor's next task.
    if (error instanceof Enough) await calls.abandon();
    const { failure } = calls;
    if (failure && failure.error === error) task.failedInput = { record: describe(failure.record) };
    throw error;
  } finally {
    setWaitingStep(task, downstream);
  }
};

/** Runs calls side by side, and pushes their results in the order in which they were started. */
class OrderedCalls {
  /** Of the first call that failed. */
  failure: { error: unknown; record: unknown } | undefined;
  readonly #fn: Callback;
  readonly #concurrency: number;
  readonly #push: Push;
  /** Those whose results have not been pushed, oldest first. */
  readonly #calls: { isDone: boolean; result?: unknown }[] = [];
  #running = 0;
  #wake = (): void => {};

  constructor(fn: Callback, concurrency: number, push: Push) {
    this.#fn = fn;
    this.#concurrency = concurrency;
    this.#push = push;
  }

  /** Resolves once there was room for the call, not once it is done. */
  async start(record: unknown): Promise<void> {
    const most = this.#concurrency;
    this.pushReady();
    while (this.#running >= most || this.#calls.length >= most * LOOKAHEAD) {
      await this.#oneSettles();
      this.pushReady();
    }
    void this.#run(record);
  }

  async finish(): Promise<void> {
    this.pushReady();
    while (this.#running > 0) {
      await this.#oneSettles();
      this.pushReady();
    }
  }

  /** Waits for the running calls, whose results and errors are no longer wanted. */
  async abandon(): Promise<void> {
    while (this.#running > 0) await this.#oneSettles();
  }

  /** Pushes the results whose turn has come, or throws the error of any call that has failed. */
  pushReady(): void {
    if (this.failure) throw this.failure.error;
    while (this.#calls[0]?.isDone) this.#push(this.#calls.shift()?.result);
  }

  async #run(record: unknown): Promise<void> {
    const fn = this.#fn;
    const call = { isDone: false, result: undefined as unknown };
    this.#calls.push(call);
    this.#running++;
    try {
      call.result = await fn(record);
      call.isDone = true;
    } catch (error) {
      this.failure ??= { error, record };
    }
    this.#running--;
    this.#wake();
  }

  #oneSettles(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
