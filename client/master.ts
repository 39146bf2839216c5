import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { batched } from '../base/concurrency.ts';
import { type Request, sendForJson } from '../base/http/http-client.ts';
import { codeOf, HyraxError, messageOf } from '../protocol/errors.ts';
import { KiB, MASTER_RETRY_MS, MAX_SHARED_CALLS } from '../protocol/limits.ts';
import type { CallOutcome, CallTable, Rpc } from '../protocol/rpc.ts';

export interface Endpoint {
  url: string;
  token: string;
}

const REPLY_MS = 30_000;
const SHARED_CALL_BYTES = 2 * KiB;

interface PendingCall {
  id: string;
  /** As JSON. */
  args: string;
}

/** A client's connection to the master. It retries calls while the master restarts. */
export class MasterConnection {
  readonly endpoint: Endpoint;
  /** A master that has never answered is more likely a wrong address than one restarting. */
  #hasAnswered = false;
  #retryForMs = MASTER_RETRY_MS;

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
  }

  /** From now on a call fails at once if the master is down. For a client that is closing. */
  stopWaiting(): void {
    this.#retryForMs = 0;
  }

  rpc<Table extends CallTable>(): Rpc<Table> {
    return (name, args) => this.#call(name, { id: randomUUID(), args: JSON.stringify(args) });
  }

  /**
   * As `rpc`, but small calls of one name that are made together share a request, since a request
   * costs far more than most calls do. Each still succeeds or fails alone. Not for calls that wait.
   */
  sharedRpc<Table extends CallTable>(): Rpc<Table> {
    const senders = new Map<string, (call: PendingCall) => Promise<CallOutcome | undefined>>();
    return async <Result>(name: string, args: unknown): Promise<Result> => {
      const call = { id: randomUUID(), args: JSON.stringify(args) };
      const send =
        senders.get(name) ?? batched(MAX_SHARED_CALLS, (calls) => this.#callTogether(name, calls));
      senders.set(name, send);
      const outcome = call.args.length > SHARED_CALL_BYTES ? undefined : await send(call);
      if (outcome && !('error' in outcome)) return outcome.result as Result;
      if (!outcome || outcome.error.code === 'EAGAIN') return this.#call(name, call);
      throw new HyraxError(outcome.error.code, outcome.error.message);
    };
  }

  #call<Result>(name: string, { id, args }: PendingCall): Promise<Result> {
    const headers = { 'content-type': 'application/json', 'x-request-id': id };
    return this.request({ method: 'POST', path: `/rpc/${name}`, headers, body: args });
  }

  /** A call that turns out to be alone gets no outcome, and is made in the plain way. */
  async #callTogether(name: string, calls: PendingCall[]): Promise<(CallOutcome | undefined)[]> {
    if (calls.length === 1) return [undefined];
    const body = `[${calls.map(({ id, args }) => `{"requestId":"${id}","args":${args}}`)}]`;
    const headers = { 'content-type': 'application/json' };
    return this.request({ method: 'POST', path: `/rpc/${name}/each`, headers, body });
  }

  /** Sends a request, which must be safe to repeat, until it is answered or the time runs out. */
  async request<Result>(request: Omit<Request, 'token'>): Promise<Result> {
    const { url, token } = this.endpoint;
    let failingSinceMs: number | undefined;
    for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs * 2, 500)) {
      try {
        const reply = await sendForJson<{ result: Result }>(url, {
          idleMs: REPLY_MS,
          ...request,
          token,
        });
        this.#hasAnswered = true;
        return reply.result;
      } catch (error) {
        const code = codeOf(error);
        if (code !== 'EUNREACHABLE') this.#hasAnswered = true;
        const isTransient = code === 'EAGAIN' || (code === 'EUNREACHABLE' && this.#hasAnswered);
        failingSinceMs ??= performance.now();
        if (!this.#hasAnswered && mayBeSecure(url, error))
          throw new HyraxError(
            'EUNREACHABLE',
            `${messageOf(error)}. If it speaks TLS, try https://`,
          );
        if (!isTransient || performance.now() - failingSinceMs >= this.#retryForMs) throw error;
        await sleep(pauseMs);
      }
    }
  }
}

/** A port with TLS hangs up on plain HTTP. */
function mayBeSecure(url: string, error: unknown): boolean {
  return url.startsWith('http:') && codeOf((error as Error).cause) === 'ECONNRESET';
}
