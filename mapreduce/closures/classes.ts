import { HyraxError } from '../../protocol/errors.ts';
import { inspector } from './source/inspector.ts';
import { fileOf, packageNameOf } from './source/ownership.ts';

/**
 * Numbers the classes of one application, alike on its driver and its executors. A class is known by
 * its prototype. If its instances have `constructor` as a field, that function has a number too.
 */
export interface ClassTable {
  /** Throws for a class with #private fields, as its instances would arrive without them. */
  idOf(prototype: object): number | undefined;
  prototypeOf(id: number): object | undefined;
  packageOf?(prototype: object): string | undefined;
}

/** Where the instances of a class keep their state. Only `public` properties can be copied. */
export type InstanceState = 'public' | 'private' | 'native';

export interface ClassEntry {
  id: number;
  prototype: object;
  state: InstanceState;
}

export class ClassRegistry implements ClassTable {
  readonly packageOf = packageOfClass;
  readonly #byPrototype = new Map<object, ClassEntry>();
  readonly #byId = new Map<number, ClassEntry>();

  get size(): number {
    return this.#byId.size;
  }

  add(entry: ClassEntry): ClassEntry {
    this.#byPrototype.set(entry.prototype, entry);
    this.#byId.set(entry.id, entry);
    return entry;
  }

  entryOf(prototype: object): ClassEntry | undefined {
    return this.#byPrototype.get(prototype);
  }

  idOf(prototype: object): number | undefined {
    const entry = this.#byPrototype.get(prototype);
    if (entry?.state === 'private') {
      throw new HyraxError(
        'EINVAL',
        `a record is ${privateInstance(prototype)} Use ordinary fields, or pass plain data and construct the instance where it is used.`,
      );
    }
    return entry?.state === 'public' ? entry.id : undefined;
  }

  prototypeOf(id: number): object | undefined {
    return this.#byId.get(id)?.prototype;
  }
}

export function className(prototype: object): string {
  return prototype.constructor?.name || 'an unnamed class';
}

/** The npm package that a class is from, if any. It is slow, and meant for errors. */
function packageOfClass(prototype: object): string | undefined {
  const members = Object.values(Object.getOwnPropertyDescriptors(prototype));
  const method = members
    .map(({ value, get }) => value ?? get)
    .find((each) => typeof each === 'function');
  const scriptId = method && inspector().internalsOf(method).location?.scriptId;
  const [found] = inspector().readScripts((loaded) =>
    loaded.filter((info) => info.scriptId === scriptId),
  );
  const file = fileOf(found?.[0].url ?? '');
  return packageNameOf(file);
}

/** The class whose `prototype` this is, if there is one. */
export function ownerOf(prototype: object): object | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === prototype ? owner : undefined;
}

export function privateInstance(prototype: object): string {
  const home = packageOfClass(prototype);
  return `an instance of ${home ? `${home}'s ` : ''}${className(prototype)}, whose #private fields cannot be copied.`;
}

/** The names of the methods and accessors that a prototype gives its instances. */
export function methodsOf(prototype: object | null): string[] {
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([, { value, get }]) => get || typeof value === 'function')
    .map(([name]) => name);
  return [...own, ...methodsOf(Object.getPrototypeOf(prototype))];
}
