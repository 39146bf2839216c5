import type { JobResult, Tally } from '../../../protocol/jobs.ts';
import { checkAmount } from '../../plan/counters.ts';
import type { Accumulator } from '../types.ts';

/** One accumulator, as a callback captures it. An executor gets a handle in its place. */
export class DriverAccumulator implements Accumulator {
  readonly name: string;
  readonly accumulators: Accumulators;

  constructor(name: string, accumulators: Accumulators) {
    this.name = name;
    this.accumulators = accumulators;
  }

  add(amount: number): void {
    checkAmount(amount);
    this.accumulators.add([[this.name, amount]], 1);
  }

  get value(): number {
    return this.accumulators.total(this.name);
  }
}

/** The totals of an application's accumulators. */
export class Accumulators {
  #totals = new Map<string, number>();
  /** What each partition of a shuffle or a cache last counted, since a later job may redo it. */
  readonly #counted = new Map<string, Tally>();

  open(initial = 0): Accumulator {
    const total = new DriverAccumulator(String(this.#totals.size), this);
    total.add(initial);
    // Closures, which travel like any others, so that `foreach(accumulator.add)` works.
    return {
      add: (amount) => total.add(amount),
      get value() {
        return total.value;
      },
      [Symbol.for('nodejs.util.inspect.custom')]: () => ({ value: total.value }),
    };
  }

  total(name: string): number {
    return this.#totals.get(name) ?? 0;
  }

  add(tally: Tally, sign: 1 | -1): void {
    for (const [name, amount] of tally) this.#totals.set(name, this.total(name) + sign * amount);
  }

  /** Drops whatever is added during the work. */
  uncounted(work: () => void): void {
    const totals = new Map(this.#totals);
    work();
    this.#totals = totals;
  }

  /** Takes in what was counted in shuffles and caches, which stand even if the job is run again. */
  recordShared({ tallies }: JobResult): void {
    for (const [scope, tally] of tallies.shared) {
      this.add(this.#counted.get(scope) ?? [], -1);
      this.add(tally, 1);
      this.#counted.set(scope, tally);
    }
  }

  recordOwn({ tallies }: JobResult): void {
    for (const tally of tallies.own) this.add(tally, 1);
  }
}
