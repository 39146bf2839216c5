import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/** Maps items with at most `limit` calls under way. After a failure it starts no more. */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length);
  const failures: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await work(items[index], index);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, lane));
  if (failures.length > 0) throw failures[0];
  return results;
}

export function batchesOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

/** Turns single requests made in one turn of the event loop into calls for many at once. */
export function batched<Item, Result>(
  limit: number,
  work: (items: Item[]) => Promise<Result[]>,
): (item: Item) => Promise<Result> {
  let open: { items: Item[]; results: Promise<Result[]> } | undefined;
  return async (item) => {
    if (!open || open.items.length >= limit) {
      const items: Item[] = [];
      const results = new Promise((resolve) => setImmediate(resolve)).then(() => {
        if (open?.items === items) open = undefined;
        return work(items);
      });
      open = { items, results };
    }
    const index = open.items.length;
    open.items.push(item);
    return (await open.results)[index];
  };
}

/** A weighted semaphore: callers wait, in order, while too much of something is in use. */
export class Budget {
  readonly #limit: number;
  readonly #waiting: { amount: number; admit(): void }[] = [];
  #used = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Resolves to the function that releases the amount. A lone caller always fits, however large. */
  async take(amount: number): Promise<() => void> {
    await new Promise<void>((admit) => {
      this.#waiting.push({ amount, admit });
      this.#admit();
    });
    return () => {
      this.#used -= amount;
      this.#admit();
    };
  }

  #admit(): void {
    while (this.#waiting.length > 0) {
      const { amount, admit } = this.#waiting[0];
      if (this.#used > 0 && this.#used + amount > this.#limit) return;
      this.#waiting.shift();
      this.#used += amount;
      admit();
    }
  }
}

/** Runs the steps given for one key one after another, in the order given. */
export class KeyedMutex<Key> {
  readonly #last = new Map<Key, Promise<unknown>>();

  async run<Result>(key: Key, step: () => Promise<Result>): Promise<Result> {
    const turn = (this.#last.get(key) ?? Promise.resolve()).then(step, step);
    this.#last.set(key, turn);
    try {
      return await turn;
    } finally {
      if (this.#last.get(key) === turn) this.#last.delete(key);
    }
  }
}

/** Whether a condition comes true within that long. */
export async function eventually(
  test: () => boolean | Promise<boolean>,
  ms: number,
): Promise<boolean> {
  for (const endMs = performance.now() + ms; !(await test()); await sleep(POLL_MS)) {
    if (performance.now() > endMs) return false;
  }
  return true;
}
