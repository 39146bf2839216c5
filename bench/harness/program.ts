import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { entrust } from './janitor.ts';
import { clear } from './litter.ts';
import type { Scope } from './scope.ts';

const KEPT_LOG_CHARS = 6000;

export interface Command {
  /** For messages. */
  name: string;
  argv: string[];
  env?: Record<string, string>;
  cwd?: string;
}

/** A child process, which ends with its scope, descendants and all. */
export class Program {
  /** Rejects, with the end of its log, unless it exits with 0. */
  readonly ended: Promise<void>;
  readonly #name: string;
  readonly #child: ChildProcessWithoutNullStreams;
  #lines: AsyncIterator<string> | undefined;

  constructor(scope: Scope, { name, argv: [file, ...args], env, cwd }: Command) {
    // The caller's own cluster and Node options must not reach what is measured.
    const { DFS_URL: _url, DFS_TOKEN: _token, NODE_OPTIONS: _options, ...inherited } = process.env;
    this.#name = name;
    // Ctrl-C is kept from it, since the children of a process that has died cannot be found.
    this.#child = spawn(file, args, { env: { ...inherited, ...env }, cwd, detached: true });
    let log = '';
    this.#child.stderr.on('data', (piece: Buffer) => {
      log = (log + piece).slice(-KEPT_LOG_CHARS);
    });
    this.#child.stdin.on('error', () => {});
    this.ended = new Promise((resolve, reject) => {
      this.#child.on('error', (error) => reject(new Error(`${name}: ${error.message}`)));
      this.#child.on('close', (code, signal) =>
        code === 0 ? resolve() : reject(new Error(`${name} ended with ${code ?? signal}\n${log}`)),
      );
    });
    const gone = this.ended.catch(() => {});
    const { pid } = this.#child;
    if (pid === undefined) return;
    this.#child.on('exit', entrust({ pid }));
    scope.defer(() => {
      if (this.#child.exitCode === null && this.#child.signalCode === null) clear({ pid });
      return gone;
    });
  }

  get pid(): number {
    if (this.#child.pid === undefined) throw new Error(`${this.#child.spawnfile} was not found`);
    return this.#child.pid;
  }

  async *output(): AsyncGenerator<Buffer> {
    yield* this.#child.stdout;
    await this.ended;
  }

  text(): Promise<string> {
    return text(this.output());
  }

  async nextLine(): Promise<string> {
    this.#lines ??= createInterface(this.#child.stdout)[Symbol.asyncIterator]();
    const { done, value } = await this.#lines.next();
    if (!done) return value;
    await this.ended;
    throw new Error(`${this.#name} ended with no answer`);
  }

  /** Every long-lived driver reads a line of tab-separated words, does that, and answers in a line. */
  ask(...words: (string | number)[]): Promise<string> {
    this.#child.stdin.write(`${words.join('\t')}\n`);
    return this.nextLine();
  }
}
