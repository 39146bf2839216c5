import type { ApplicationId } from '../../protocol/jobs.ts';
import { ExecutorProcess, NODE_LOCALE } from './executor-process.ts';

/** An executor that has had no task for this long gives its memory back. */
const IDLE_MS = 5 * 60_000;

/** Keeps executors warm. One is reused within an application, and never across two. */
export class ExecutorPool {
  readonly #slots: number;
  readonly #memoryBytes: number;
  /** Longest idle first, each with the timer that will end it. */
  readonly #idle = new Map<ExecutorProcess, NodeJS.Timeout>();

  constructor(slots: number, memoryBytes: number) {
    this.#slots = slots;
    this.#memoryBytes = memoryBytes;
  }

  /** Starts an executor for whichever application comes next, unless one is waiting. */
  prepare(): void {
    if (this.#slots === 0 || this.#find(undefined, NODE_LOCALE)) return;
    this.giveBack(new ExecutorProcess(this.#memoryBytes));
  }

  take(application: ApplicationId, locale = NODE_LOCALE): ExecutorProcess {
    const executor = this.#find(application, locale) ?? this.#find(undefined, locale);
    if (!executor) return new ExecutorProcess(this.#memoryBytes, locale);
    this.#remove(executor);
    return executor;
  }

  giveBack(executor: ExecutorProcess): void {
    this.#idle.set(executor, setTimeout(() => this.#end(executor), IDLE_MS).unref());
    // Room for applications that take turns at a slot, so that neither starts afresh each time.
    const [longestIdle] = this.#idle.keys();
    if (this.#idle.size > this.#slots + 2) this.#end(longestIdle);
  }

  /** Ends the idle executors of one application, or of all. */
  end(application?: ApplicationId): void {
    for (const executor of this.#idle.keys()) {
      if (application === undefined || executor.application === application) this.#end(executor);
    }
  }

  #find(application: ApplicationId | undefined, locale: string): ExecutorProcess | undefined {
    return [...this.#idle.keys()].findLast(
      (executor) =>
        executor.alive && executor.application === application && executor.locale === locale,
    );
  }

  #end(executor: ExecutorProcess): void {
    this.#remove(executor);
    executor.kill();
  }

  #remove(executor: ExecutorProcess): void {
    clearTimeout(this.#idle.get(executor));
    this.#idle.delete(executor);
  }
}
