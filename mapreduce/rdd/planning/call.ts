import { PerExecutorValue } from '../../closures/driver/per-executor.ts';
import type { Item } from '../../closures/driver/shipper.ts';
import { callSite, type Position, positionsOnStack } from '../../closures/source/call-site.ts';
import { checksGrouping } from '../../plan/associativity.ts';
import type { PlanBuilder } from '../../plan/builder.ts';
import type { Merger } from '../../plan/nodes.ts';
import { checkFunction, invalid } from '../checks.ts';
import type { Session } from '../session/session.ts';
import type { ShippedValue } from '../session/shipping.ts';

/** One call that the user made: its name, its call site, and the functions and zeros that it was given. */
export class Call {
  readonly session: Session;
  readonly name: string;
  readonly label: string;
  /** Whether it was made before `sc.close()`. */
  readonly beganOpen: boolean;
  readonly values: ShippedValue[] = [];
  /** Adds plan nodes that have this call's label, and may use its values. */
  readonly builder: PlanBuilder;
  readonly stack: Position[] = positionsOnStack();

  constructor(session: Session, name: string) {
    this.session = session;
    this.name = name;
    this.label = `${name} at ${callSite(this.stack)}`;
    this.beganOpen = session.isOpen;
    this.builder = session.builderFor(this.label, this.values);
    session.shipping.stack = this.stack;
  }

  /** With `mayWait`, it may be an async function. */
  fn(fn: unknown, mayWait = false): number {
    checkFunction(this.name, fn, mayWait);
    return this.#register(fn, `the function given to ${this.label}`);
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
    return this.#register(this.session.shipping.copyOf(value), `the zero given to ${this.label}`);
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

  #item(value: unknown, label: string): Item {
    return { value, label, call: { name: this.name, stack: this.stack } };
  }

  #register(value: unknown, label: string): number {
    const shipped = this.session.shipping.register(this.#item(value, label));
    this.values.push(shipped);
    return shipped.ref;
  }
}
