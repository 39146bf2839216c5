import { KeyedMutex } from '../../base/concurrency.ts';
import { sendForJson } from '../../base/http/http-client.ts';
import type { Endpoint } from '../../client/master.ts';
import type { DashboardCalls } from '../../protocol/dashboard-calls.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { ClusterEvent, Tone } from '../../protocol/events.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import { print } from '../output.ts';

const POLL_MS = 100;
const SIGNS: Record<Tone, string> = { plain: '·', good: '✓', warning: '!', bad: '✗' };

/** The dashboard's own calls. Unlike a client's, they do not wait for a master that is away. */
export function dashboardOf({ url, token }: Endpoint): Rpc<DashboardCalls> {
  const request = {
    method: 'POST',
    token,
    headers: { 'content-type': 'application/json' },
  } as const;
  return async <Result>(name: string, args: unknown): Promise<Result> => {
    const call = { ...request, path: `/ui/rpc/${name}`, body: JSON.stringify(args) };
    let failure: unknown;
    for (const master of url.split(',')) {
      try {
        return (await sendForJson<{ result: Result }>(master, call)).result;
      } catch (error) {
        if (!isAway(error)) throw error;
        failure = error;
      }
    }
    throw failure;
  };
}

function isAway(error: unknown): boolean {
  return codeOf(error) === 'EUNREACHABLE' || codeOf(error) === 'ESTANDBY';
}

/** Prints the master's feed of events as it grows: the same feed that the dashboard shows. */
export class Narrator {
  readonly heard: ClusterEvent[] = [];
  readonly #dashboard: Rpc<DashboardCalls>;
  readonly #mutex = new KeyedMutex<'feed'>();
  #serial = 0;
  #startMs: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(dashboard: Rpc<DashboardCalls>) {
    this.#dashboard = dashboard;
  }

  start(): void {
    // A failure that lasts is met again by the demo's own next call.
    this.#timer = setTimeout(async () => {
      await this.catchUp().catch(() => {});
      if (!this.#isStopped) this.start();
    }, POLL_MS);
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  /** Prints all that has happened so far, unless the master is away. */
  catchUp(): Promise<void> {
    return this.#mutex.run('feed', async () => {
      const entries = await this.#dashboard('events', { after: this.#serial }).catch((error) => {
        if (isAway(error)) return [];
        throw error;
      });
      for (const { serial, atMs, event, text, tone } of this.#isStopped ? [] : entries) {
        this.#serial = serial;
        this.#startMs ??= atMs;
        this.heard.push(event);
        print(`${((atMs - this.#startMs) / 1000).toFixed(1).padStart(7)} s ${SIGNS[tone]} ${text}`);
      }
    });
  }
}
