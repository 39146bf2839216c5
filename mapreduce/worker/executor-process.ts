import { type ChildProcess, fork } from 'node:child_process';
import { compiledPath } from '../../base/package.ts';
import { formatSize } from '../../base/units.ts';
import type { ApplicationId, TaskOutcome } from '../../protocol/jobs.ts';
import { MiB } from '../../protocol/limits.ts';
import { localeOf } from '../closures/environment.ts';
import type { TaskOrder } from '../executor/task-order.ts';

const OUT_OF_MEMORY =
  /\n*(?:<--- Last few GCs|FATAL ERROR: .*out of memory|# Fatal .* invalid size)/;

export const NODE_LOCALE = localeOf(process.env);

interface RunningTask {
  log(text: string): void;
  settle(outcome: TaskOutcome): void;
}

/** A child process that runs user code, one task at a time, for one application. */
export class ExecutorProcess {
  /** Set by its first task. */
  application: ApplicationId | undefined;
  alive = true;
  readonly locale: string;
  readonly #child: ChildProcess;
  readonly #memoryBytes: number;
  #current: RunningTask | undefined;
  #outOfMemory = false;

  constructor(memoryBytes: number, locale = NODE_LOCALE) {
    this.locale = locale;
    this.#memoryBytes = memoryBytes;
    const megabytes = memoryBytes / MiB;
    const { DFS_TOKEN: _ours, DFS_WEBHDFS_TOKEN: _theirs, ...env } = process.env;
    const args = [String(process.pid)];
    // Node reads its locale only as it starts. The executor then puts the variable back.
    if (locale !== NODE_LOCALE) {
      args.push(env.LC_ALL ?? '');
      env.LC_ALL = locale;
    }
    this.#child = fork(compiledPath('mapreduce/executor/main.js'), args, {
      // The rest of its memory is for sort buffers, which lie outside the heap.
      execArgv: [
        `--max-old-space-size=${Math.ceil(megabytes * 0.75)}`,
        `--max-semi-space-size=${Math.min(16, Math.ceil(megabytes / 32))}`,
      ],
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      // In a group of its own, so that whatever user code starts can be ended with it.
      detached: true,
    });
    this.#child.stdout?.setEncoding('utf8').on('data', (text: string) => this.#current?.log(text));
    this.#child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      if (this.#outOfMemory) return;
      // V8's last words are a page of native frames, of no use to the user.
      const [before, dump] = text.split(OUT_OF_MEMORY);
      this.#outOfMemory = dump !== undefined;
      if (before !== '') this.#current?.log(before);
    });
    this.#child.on('message', (message: { outcome?: TaskOutcome } | null) => {
      const outcome = message?.outcome;
      // What it printed last may be in its pipes still, and belongs to this task.
      if (outcome) setImmediate(() => this.#settle(outcome));
    });
    this.#child.on('error', (error) => this.#crashed(`could not be run: ${error.message}`));
    this.#child.on('exit', (code, signal) => {
      this.kill();
      setImmediate(() => this.#crashed(this.#causeOfDeath(code, signal)));
    });
  }

  /** Never rejects: a crash is the task's failure. */
  run(order: TaskOrder, log: (text: string) => void): Promise<TaskOutcome> {
    this.application = order.task.application;
    return new Promise((settle) => {
      this.#current = { log, settle };
      this.#child.send(order);
    });
  }

  kill(): void {
    const { pid } = this.#child;
    if (!this.alive || pid === undefined) return;
    this.alive = false;
    try {
      process.kill(-pid, 'SIGKILL');
    } catch {
      // The group has already gone.
    }
  }

  #causeOfDeath(code: number | null, signal: string | null): string {
    if (this.#outOfMemory) {
      const limit = formatSize(this.#memoryBytes);
      return `ran out of memory (${limit}). Hold less in the task's own code, or raise --executor-memory`;
    }
    return signal ? `was ended by ${signal}` : `exited with code ${code} in the middle of a task`;
  }

  #crashed(how: string): void {
    this.kill();
    this.#settle({ failure: { kind: 'error', message: `The executor ${how}`, frames: [] } });
  }

  #settle(outcome: TaskOutcome): void {
    this.#current?.settle(outcome);
    this.#current = undefined;
  }
}
