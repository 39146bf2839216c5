import type { World } from '../../protocol/world.ts';

/** An answer is used for ten times as long as it took, so asking takes a tenth of the time at most. */
export const REUSE = { factor: 10, shortestMs: 200, longestMs: 10_000 };

/** Answers that may be costly, shared by all who ask, however many and however often. */
export class AnswerCache<Value> {
  readonly #world: Pick<World, 'now'>;
  readonly #answers = new Map<string, { value: Promise<Value>; untilMs: number }>();

  constructor(world: Pick<World, 'now'>) {
    this.#world = world;
  }

  get(key: string, compute: () => Value | Promise<Value>): Promise<Value> {
    const startMs = this.#world.now();
    for (const [other, { untilMs }] of this.#answers) {
      if (untilMs <= startMs) this.#answers.delete(other);
    }
    const known = this.#answers.get(key);
    if (known) return known.value;
    const value = Promise.resolve()
      .then(compute)
      .finally(() => {
        const nowMs = this.#world.now();
        const restMs = Math.max(REUSE.shortestMs, REUSE.factor * (nowMs - startMs));
        this.#answers.set(key, { value, untilMs: nowMs + Math.min(restMs, REUSE.longestMs) });
      });
    this.#answers.set(key, { value, untilMs: Number.POSITIVE_INFINITY });
    return value;
  }
}
