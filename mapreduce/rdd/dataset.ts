import { PerExecutorValue } from '../closures/driver/per-executor.ts';
import type { Item } from '../closures/driver/shipper.ts';
import { callSite, type Position, positionsOnStack } from '../closures/source/call-site.ts';
import { checksGrouping } from '../plan/associativity.ts';
import type { PlanBuilder, Planned } from '../plan/builder.ts';
import type { Merger } from '../plan/nodes.ts';
import { checkFunction, invalid } from './checks.ts';
import type { Session } from './session.ts';
import type { Cargo } from './shipping.ts';

/** A dataset's place in the plan. */
export interface Built {
  planned: Planned;
  /** Its records are pairs, each in the partition that its key hashes to. */
  hashed?: boolean;
}

export interface BuildTools {
  builder: PlanBuilder;
  /** Runs exchanges and gives their total size. Gives nothing when a plan is only being described. */
  measure(exchanges: Planned[]): Promise<number | undefined>;
}

export interface Recipe {
  inputs: Dataset[];
  /** Its inputs' partitions, one after another. Nested ones are flattened. */
  isUnion?: boolean;
  build(inputs: Built[], tools: BuildTools): Built | Promise<Built>;
}

/** One call that the user made: its name and place, and the functions that it was given. */
export class Call {
  readonly session: Session;
  readonly name: string;
  readonly label: string;
  /** Whether it was made before `sc.close()`. */
  readonly beganOpen: boolean;
  readonly cargoes: Cargo[] = [];
  readonly stack: Position[] = positionsOnStack();

  constructor(session: Session, name: string) {
    this.session = session;
    this.name = name;
    this.label = `${name} at ${callSite()}`;
    this.beganOpen = session.isOpen;
    session.shipping.stack = this.stack;
  }

  /** With `mayWait`, it may be an async function. */
  fn(fn: unknown, mayWait = false): number {
    checkFunction(this.name, fn, mayWait);
    return this.#carry(fn, `the function given to ${this.label}`);
  }

  /** A function that gives the key to order by. */
  key(fn: unknown): number {
    // Array.prototype.sort takes a comparator, and so people pass one here.
    if (typeof fn === 'function' && fn.length === 2 && fn !== parseInt) {
      throw invalid(
        `${this.name} takes a function that gives a record's key, such as (user) => user.age, not a comparator`,
      );
    }
    return this.fn(fn);
  }

  /** A function that must be associative, and is tried out for that. */
  merger(fn: unknown): Merger {
    return { fn: this.fn(fn), check: checksGrouping() ? this.label : undefined };
  }

  /** Copied now, so a later change to it has no effect. */
  zero(value: unknown): number {
    return this.#carry(this.session.shipping.copyOf(value), `the zero given to ${this.label}`);
  }

  /** Has each executor run a function once, before its later tasks. */
  setup(fn: unknown): void {
    checkFunction(this.name, fn, true);
    this.session.shipping.addSetup(this.#item(fn, `the function given to ${this.label}`));
  }

  perExecutor<T>(create: () => T): PerExecutorValue<T> {
    checkFunction(this.name, create, true);
    return new PerExecutorValue(create, `the function given to ${this.label}`);
  }

  dataset(recipe: Recipe): Dataset {
    if (recipe.inputs.some(({ session }) => session !== this.session)) {
      throw invalid(
        `${this.name} was given an RDD of another connect(). Make both with the same one`,
      );
    }
    return new Dataset(this, recipe);
  }

  #item(value: unknown, label: string): Item {
    return { value, label, call: { name: this.name, stack: this.stack } };
  }

  #carry(value: unknown, label: string): number {
    const cargo = this.session.shipping.cargo(this.#item(value, label));
    this.cargoes.push(cargo);
    return cargo.ref;
  }
}

/** What an RDD stands for. It becomes plan nodes at the first action that needs it. */
export class Dataset {
  readonly call: Call;
  readonly session: Session;
  /** Inputs have lower numbers than what is made from them. */
  readonly number: number;
  /** Dropped once it is built, so that a later action need not walk the lineage again. */
  recipe: Recipe | undefined;
  building: Promise<Built> | undefined;
  built: Built | undefined;
  cache: number | undefined;
  checkpoint: 'none' | 'wanted' | 'taken' = 'none';

  constructor(call: Call, recipe: Recipe) {
    this.call = call;
    this.session = call.session;
    this.number = call.session.ids.next();
    this.recipe = recipe;
  }
}
