import type { BlobId, Tally } from '../../protocol/jobs.ts';
import { checkAmount, checkNewCounter } from '../plan/counters.ts';
import type { Handle } from '../plan/handles.ts';

/** The executor's side of broadcasts, accumulators and counters. */
export class Handles {
  readonly #load: (blob: BlobId) => unknown;
  /** Held weakly, so that a value goes when the last function that uses it does. */
  readonly #broadcasts = new Map<BlobId, WeakRef<object>>();
  #tally = new Map<string, { amount: number }>();

  constructor(load: (blob: BlobId) => unknown) {
    this.#load = load;
  }

  revive(descriptor: unknown): object {
    const handle = descriptor as Handle;
    return 'broadcast' in handle
      ? this.#broadcast(handle.broadcast)
      : this.#accumulator(handle.accumulator);
  }

  /** A task names its own counters, so they have limits. Accumulators are made by the driver. */
  add(kind: 'counter' | 'accumulator', name: string, amount: number): void {
    checkAmount(amount);
    const total = this.#tally.get(name);
    if (total) {
      total.amount += amount;
    } else {
      if (kind === 'counter') checkNewCounter(name, this.#tally.size);
      this.#tally.set(name, { amount });
    }
  }

  /** Starts a tally apart from the current one. Returns the function that ends and gives it. */
  tallyApart(): () => Tally {
    const outer = this.#tally;
    const inner = new Map<string, { amount: number }>();
    this.#tally = inner;
    return () => {
      this.#tally = outer;
      return [...inner].map(([name, { amount }]) => [name, amount]);
    };
  }

  #accumulator(name: string): object {
    return {
      add: (amount: number): void => this.add('accumulator', name, amount),
      get value(): never {
        throw new Error(
          'A task can only add to an accumulator. Read its value on the driver, after the action',
        );
      },
    };
  }

  #broadcast(blob: BlobId): object {
    const known = this.#broadcasts.get(blob)?.deref();
    if (known) return known;
    const load = this.#load;
    let loaded: { value: unknown } | undefined;
    const broadcast = {
      get value(): unknown {
        loaded ??= { value: load(blob) };
        return loaded.value;
      },
    };
    this.#broadcasts.set(blob, new WeakRef(broadcast));
    return broadcast;
  }
}
