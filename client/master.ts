import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../protocol/errors.ts';
import { type Request, sendForJson } from '../protocol/http-client.ts';
import { MASTER_PATIENCE_MS } from '../protocol/limits.ts';
import type { CallTable, Rpc } from '../protocol/rpc.ts';

export interface Endpoint {
  url: string;
  token: string;
}

const REPLY_MS = 30_000;

/** A client's line to the master, which waits out a restart. */
export class MasterConnection {
  readonly endpoint: Endpoint;
  /** A master that has never answered is more likely a wrong address than one restarting. */
  #hasAnswered = false;
  #patienceMs = MASTER_PATIENCE_MS;

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
  }

  /** From now on a master that is away is an error at once, as befits a client that is leaving. */
  stopWaiting(): void {
    this.#patienceMs = 0;
  }

  rpc<Table extends CallTable>(): Rpc<Table> {
    return (name, args) =>
      this.request({
        method: 'POST',
        path: `/rpc/${name}`,
        headers: { 'content-type': 'application/json', 'x-request-id': randomUUID() },
        body: JSON.stringify(args),
      });
  }

  /** Sends a request, which must be safe to repeat, until it is answered or patience runs out. */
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
        const passing = code === 'EAGAIN' || (code === 'EUNREACHABLE' && this.#hasAnswered);
        failingSinceMs ??= performance.now();
        if (!passing || performance.now() - failingSinceMs >= this.#patienceMs) throw error;
        await sleep(pauseMs);
      }
    }
  }
}
