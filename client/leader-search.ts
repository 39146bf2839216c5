import type { IncomingHttpHeaders } from 'node:http';
import { hangUp, send } from '../base/http/http-client.ts';
import { LEADER_ROUTE, MASTERS_HEADER, type Whereabouts } from '../protocol/masters.ts';

/** While a call waits, the other masters are asked this often whether one has taken over. */
const ASK_EVERY_MS = 300;

/** Which master a client should ask. It learns of the others from the first that answers. */
export class LeaderSearch {
  /** The leader, or the next that may be. */
  url: string;
  readonly urls: string[];
  /** For each address that has answered, what its master last said. */
  readonly #said = new Map<string, Whereabouts>();
  /** Those that failed to answer when they were last tried. */
  readonly #unreachable = new Set<string>();
  #turn = 0;

  /** `given` is one address, or several with commas between. */
  constructor(given: string) {
    this.urls = given.split(',');
    this.url = this.urls[0];
  }

  learn(url: string, headers: IncomingHttpHeaders): void {
    const text = headers[MASTERS_HEADER];
    if (typeof text !== 'string') return;
    const said = JSON.parse(text) as Whereabouts;
    this.#said.set(url, said);
    for (const other of said.masters) {
      if (!this.urls.some((known) => this.#nameOf(known) === other)) this.urls.push(other);
    }
  }

  /** Moves on from a master that is down or does not lead, unless another call has already. */
  leave(url: string, hasAnswered: boolean): void {
    if (this.url !== url) return;
    const leader = hasAnswered ? this.#said.get(url)?.leader : undefined;
    // A leader's own address may be one that cannot be reached from here.
    const named = this.urls.find(
      (known) => this.#nameOf(known) === leader && !this.#unreachable.has(known),
    );
    if (hasAnswered) this.#unreachable.delete(url);
    else this.#unreachable.add(url);
    this.#turn = (this.#turn + 1) % this.urls.length;
    this.url = named ?? this.urls[this.#turn];
  }

  /**
   * A master that is frozen or cut off says nothing, and closes nothing. Calls `giveUp` if another
   * leads by now. Returns the function that ends the watch.
   */
  watch(url: string, giveUp: () => void): () => void {
    if (this.urls.length === 1) return () => {};
    let isOver = false;
    const ask = async (other: string): Promise<void> => {
      const onHeaders = (headers: IncomingHttpHeaders): void => this.learn(other, headers);
      hangUp(
        await send(other, {
          method: 'GET',
          path: LEADER_ROUTE,
          token: '',
          idleMs: 3 * ASK_EVERY_MS,
          onHeaders,
        }),
      );
      if (isOver || this.#nameOf(other) === this.#nameOf(url)) return;
      this.url = other;
      giveUp();
    };
    const timer = setInterval(() => {
      for (const other of this.urls) if (other !== url) ask(other).catch(() => {});
    }, ASK_EVERY_MS).unref();
    return () => {
      isOver = true;
      clearInterval(timer);
    };
  }

  #nameOf(url: string): string {
    return this.#said.get(url)?.self ?? url;
  }
}
