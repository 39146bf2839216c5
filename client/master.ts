import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { batched } from '../base/concurrency.ts';
import { type Request, sendForJson } from '../base/http/http-client.ts';
import { codeOf, HyraxError, messageOf } from '../protocol/errors.ts';
import { ELECTION_WAIT_MS, KiB, MASTER_RETRY_MS, MAX_SHARED_CALLS } from '../protocol/limits.ts';
import type { CallOutcome, CallTable, Rpc } from '../protocol/rpc.ts';
import { LeaderSearch } from './leader-search.ts';

export interface Endpoint {
  /** Of one master, or of several with commas between. */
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

/** A client's connection to the leading master. It retries calls through a restart or a failover. */
export class MasterConnection {
  readonly endpoint: Endpoint;
  /** A master that has never answered is more likely a wrong address than one restarting. */
  #hasBeenServed = false;
  readonly #search: LeaderSearch;
  #retryForMs = { served: MASTER_RETRY_MS, unserved: ELECTION_WAIT_MS };

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
    this.#search = new LeaderSearch(endpoint.url);
  }

  /** Of the master that last served a call. */
  get url(): string {
    return this.#search.url;
  }

  /** Of all the masters that are known. */
  get urls(): readonly string[] {
    return this.#search.urls;
  }

  /** From now on a call fails at once if the master is down. For a client that is closing. */
  stopWaiting(): void {
    this.waitForLeader(0);
  }

  waitForLeader(ms: number): void {
    this.#retryForMs = { served: ms, unserved: ms };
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
      if (!outcome || ['EAGAIN', 'ESTANDBY'].includes(outcome.error.code))
        return this.#call(name, call);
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

  /** Sends a request, which must be safe to repeat, until the leader answers or the time runs out. */
  async request<Result>(request: Omit<Request, 'token'>): Promise<Result> {
    const search = this.#search;
    let failingSinceMs: number | undefined;
    let refusal: unknown;
    for (let tries = 1; ; tries++) {
      const { url } = search;
      try {
        const reply = await this.#send<{ result: Result }>(url, request);
        this.#hasBeenServed = true;
        return reply.result;
      } catch (error) {
        const code = codeOf(error);
        if (code === 'EUNREACHABLE' || code === 'ESTANDBY') search.leave(url, code === 'ESTANDBY');
        else this.#hasBeenServed = true;
        if (code !== 'EUNREACHABLE' && code !== 'ESTANDBY' && code !== 'EAGAIN') throw error;
        // A master that answers can say why there is no leader.
        if (code !== 'EUNREACHABLE') refusal = error;
        if (!this.#hasBeenServed && !refusal && tries > search.urls.length)
          throw withTlsHint(url, error);
        failingSinceMs ??= performance.now();
        const limitMs = this.#retryForMs[this.#hasBeenServed ? 'served' : 'unserved'];
        if (performance.now() - failingSinceMs >= limitMs)
          throw codeOf(refusal) === 'ESTANDBY' ? refusal : error;
        await sleep(Math.min(5 * 2 ** tries, search.urls.length > 1 ? 50 : 500));
      }
    }
  }

  #send<Reply>(url: string, request: Omit<Request, 'token'>): Promise<Reply> {
    let endWatch = (): void => {};
    return sendForJson<Reply>(url, {
      idleMs: REPLY_MS,
      ...request,
      token: this.endpoint.token,
      onHeaders: (headers) => this.#search.learn(url, headers),
      onOpen: (giveUp) => {
        endWatch = this.#search.watch(url, giveUp);
      },
    }).finally(() => endWatch());
  }
}

/** A port with TLS hangs up on plain HTTP. */
function withTlsHint(url: string, error: unknown): unknown {
  if (!url.startsWith('http:') || codeOf((error as Error).cause) !== 'ECONNRESET') return error;
  return new HyraxError('EUNREACHABLE', `${messageOf(error)}. If it speaks TLS, try https://`);
}
