// Work that a task's code has started and not waited for. Plain Node would finish it before it ends,
// and fail if it rejects, so a task waits for it too.
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { globalAgent as httpAgent } from 'node:http';
import { globalAgent as httpsAgent } from 'node:https';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { positionsOnStack } from '../closures/source/call-site.ts';
import { fileOf, type Owner, ownerOfFile } from '../closures/source/ownership.ts';

/** Work that makes no progress for this long may never end. */
const PATIENCE_MS = 5000;
/** A library's own promises settle a few turns after it has answered. */
const GRACE_TURNS = 5;
const POLL_MS = 5;
/** A look at the stack takes microseconds, so a task that makes promises by the million is sampled. */
const LOOKS = { atOnce: 2000, perMs: 5 };
const FRAMES_LOOKED_AT = 14;

const NODE_RESOURCE = /^([A-Z\d_]+|Timeout|Immediate|TickObject|Microtask)$/;
/** The standard streams are pipes, and are always there. */
const IDLE = /^(PipeWrap|Immediate)$/;
/** The frames of the hook itself, and of what only passes a call on. */
const PASSED_OVER =
  /^$|^node:(internal\/)?(async_hooks|promise_hooks|timers)$|\/(call-site|leftovers|file-access)\.js$/;
const REQUEST = /Req|^(Connect|Write|Process)Wrap$/;

const REMEDY =
  'Await each promise, as in `for (const row of rows) await insert(row)`, or use foreach(fn, { concurrency }) or mapAsync. What is meant to stay, such as a pool, belongs in sc.perExecutor';

export class Leftovers {
  readonly #background = new AsyncLocalStorage<true>();
  readonly #promises = new Set<number>();
  readonly #timers = new Set<NodeJS.Timeout>();
  /** Work in an addon's threads, which Node does not list as active. */
  readonly #native = new Set<number>();
  readonly #hook = createHook({
    init: (id, type, _trigger, resource) => {
      if (this.#background.getStore()) return;
      if (type === 'PROMISE') {
        if (this.#mayLook() && makerOnStack() !== undefined) this.#promises.add(id);
      } else if (type === 'Timeout') {
        // A package's timers are its own business: a pool has one for each idle connection.
        if (this.#mayLook() && makerOnStack() === 'user')
          this.#addTimer(resource as NodeJS.Timeout);
      } else if (!NODE_RESOURCE.test(type)) {
        this.#native.add(id);
      }
    },
    after: (id) => this.#native.delete(id),
    promiseResolve: (id) => this.#promises.delete(id),
  });
  #isEnabled = false;
  #looks = { left: 0, countedMs: 0 };
  #patienceMs = PATIENCE_MS;

  /** What this work starts is the executor's, and no task waits for it. */
  readonly inBackground = <Result>(work: () => Result): Result =>
    this.#isEnabled ? this.#background.run(true, work) : work();

  /** Tracking slows every promise, so it starts only with code that can leave something running. */
  enable(): void {
    this.#isEnabled = true;
    this.#hook.enable();
  }

  /** Runs a task's work, and waits for what that leaves. */
  async track<Result>(
    work: () => Promise<Result>,
    warn: (message: string) => void,
  ): Promise<Result> {
    if (!this.#isEnabled) return work();
    // Promises that are made from here on are not this function's own.
    return this.inBackground(async () => {
      this.#promises.clear();
      this.#timers.clear();
      this.#native.clear();
      this.#looks.left = LOOKS.atOnce;
      const requestsBefore = requestCount();
      const result = await this.#background.exit(work);
      const warning = await this.#settle(requestsBefore);
      if (warning) warn(warning);
      return result;
    });
  }

  async #settle(requestsBefore: number): Promise<string | undefined> {
    // A rejection that nobody handles is reported at the end of a turn.
    await nextTurn();
    for (let turn = 0; turn < GRACE_TURNS && this.#count() > 0; turn++) await nextTurn();
    const isLeft = this.#count() > 0;
    // The engine's own requests end at once, so they are waited for but get no warning.
    const remaining = (): number => this.#count() + Math.max(0, requestCount() - requestsBefore);
    if (remaining() === 0) return undefined;

    let [least, progressMs] = [Number.POSITIVE_INFINITY, performance.now()];
    for (let left = remaining(); left > 0; left = remaining()) {
      if (left < least) [least, progressMs] = [left, performance.now()];
      if (performance.now() - progressMs > this.#patienceMs) {
        // It is likely to be the same in each task.
        this.#patienceMs = 0;
        return `left work running when its task returned. That work may be lost, since it did not end within ${PATIENCE_MS / 1000} s. ${REMEDY}`;
      }
      await sleep(POLL_MS, undefined, { ref: false });
    }
    await nextTurn();
    return isLeft
      ? `left work running when its task returned, and the task had to wait for it. ${REMEDY}`
      : undefined;
  }

  /** A promise can settle only while something is active, and one that never does is no work. */
  #count(): number {
    const isActive =
      this.#native.size > 0 || process.getActiveResourcesInfo().some((type) => !IDLE.test(type));
    const requests = [httpAgent, httpsAgent].flatMap(({ sockets }) =>
      Object.values(sockets).flat(),
    );
    const timers = [...this.#timers].filter(isPending);
    return (isActive ? this.#promises.size : 0) + timers.length + requests.length;
  }

  #mayLook(): boolean {
    const looks = this.#looks;
    if (looks.left < 1) {
      const nowMs = performance.now();
      looks.left = Math.min(LOOKS.atOnce, looks.left + (nowMs - looks.countedMs) * LOOKS.perMs);
      looks.countedMs = nowMs;
    }
    if (looks.left < 1) return false;
    looks.left--;
    return true;
  }

  #addTimer(timer: NodeJS.Timeout): void {
    // The oldest are dropped once they have fired, so that a timer for each record does not pile up.
    for (const oldest of this.#timers) {
      if (isPending(oldest)) break;
      this.#timers.delete(oldest);
    }
    this.#timers.add(timer);
  }
}

function requestCount(): number {
  return process.getActiveResourcesInfo().filter((type) => REQUEST.test(type)).length;
}

function isPending(timer: NodeJS.Timeout): boolean {
  return timer.hasRef() && !Reflect.get(timer, '_destroyed');
}

/**
 * Who is making a promise or a timer, by themselves or with one call to Node. Those that Node and
 * Hyrax make for their own ends do not count: `fetch` leaves some that never settle.
 */
function makerOnStack(): Owner | undefined {
  const owners = positionsOnStack(FRAMES_LOOKED_AT)
    .map(({ script }) => script)
    .filter((script) => !PASSED_OVER.test(script))
    .slice(0, 2)
    .map((script) => ownerOfFile(fileOf(script)));
  const maker = owners[0] === 'node' ? owners[1] : owners[0];
  return maker === 'user' || maker === 'package' ? maker : undefined;
}
