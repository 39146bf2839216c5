import type { ClassTable } from '../closures/classes.ts';
import { AWAIT_IN_TASK, describe, isIterator, kindOf, USE_AN_ARRAY } from './describe.ts';

const PROBLEM = 'A record that is stored or sent cannot be or hold';

export class NotStorable extends TypeError {
  /** The inside of a package's object means nothing to the user, so the error names the object. */
  within(instance: object, classes: ClassTable): NotStorable {
    const prototype: object = Object.getPrototypeOf(instance);
    const home = classes.packageOf?.(prototype);
    if (!home) return this;
    const name = prototype.constructor?.name ?? '';
    // A minified name tells nothing.
    const kind = name.length > 2 && name !== 'Object' ? `a ${name}` : 'an object';
    return new NotStorable(
      `${PROBLEM} ${kind} of the package ${home}. Turn it into plain data first, such as a string or a number, and make the object again where it is used`,
    );
  }
}

export function cannotStore(value: unknown): NotStorable {
  const problem = `${PROBLEM} ${kindOf(value)}`;
  if (value instanceof Promise) return new NotStorable(`${problem}. ${AWAIT_IN_TASK}`);
  const remedy = isIterator(value) ? USE_AN_ARRAY : 'Turn it into plain data first';
  return new NotStorable(`${problem}: ${describe(value)}. ${remedy}`);
}
