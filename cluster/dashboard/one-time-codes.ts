import { randomBytes } from 'node:crypto';
import type { World } from '../../base/world.ts';
import { hashOfToken } from '../../protocol/tokens.ts';

/** Beyond this many that wait, the oldest is dropped. */
const WAITING_CODES = 1000;

/** Codes that may go into a link, since each works once and not for long. */
export class OneTimeCodes<Value> {
  readonly #world: Pick<World, 'now'>;
  readonly #lifetimeMs: number;
  readonly #waiting = new Map<string, { value: Value; untilMs: number }>();

  constructor(world: Pick<World, 'now'>, lifetimeMs: number) {
    this.#world = world;
    this.#lifetimeMs = lifetimeMs;
  }

  issue(value: Value): string {
    const code = randomBytes(16).toString('hex');
    this.#waiting.set(hashOfToken(code), { value, untilMs: this.#world.now() + this.#lifetimeMs });
    const [oldest] = this.#waiting.keys();
    if (this.#waiting.size > WAITING_CODES) this.#waiting.delete(oldest);
    return code;
  }

  redeem(code: string): Value | undefined {
    const hash = hashOfToken(code);
    const found = this.#waiting.get(hash);
    this.#waiting.delete(hash);
    return found && found.untilMs > this.#world.now() ? found.value : undefined;
  }
}
