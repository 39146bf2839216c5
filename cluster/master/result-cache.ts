import type { World } from '../../base/world.ts';

/** A result is kept ten times as long as it took, so computing takes at most a tenth of the time. */
export const REUSE = { factor: 10, shortestMs: 200, longestMs: 10_000 };

/** Caches costly results, so that their cost does not grow with the number of viewers. */
export class ResultCache<Value> {
  readonly #world: Pick<World, 'now'>;
  readonly #results = new Map<string, { value: Promise<Value>; untilMs: number }>();

  constructor(world: Pick<World, 'now'>) {
    this.#world = world;
  }

  get(key: string, compute: () => Value | Promise<Value>): Promise<Value> {
    const startMs = this.#world.now();
    for (const [other, { untilMs }] of this.#results) {
      if (untilMs <= startMs) this.#results.delete(other);
    }
    const known = this.#results.get(key);
    if (known) return known.value;
    const value = Promise.resolve()
      .then(compute)
      .finally(() => {
        const nowMs = this.#world.now();
        const restMs = Math.max(REUSE.shortestMs, REUSE.factor * (nowMs - startMs));
        this.#results.set(key, { value, untilMs: nowMs + Math.min(restMs, REUSE.longestMs) });
      });
    this.#results.set(key, { value, untilMs: Number.POSITIVE_INFINITY });
    return value;
  }
}
