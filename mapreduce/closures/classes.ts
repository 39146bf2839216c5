import { HyraxError } from '../../protocol/errors.ts';

/** Numbers the classes of one application, alike on its driver and its executors. */
export interface ClassTable {
  /** Throws for a class with #private fields, as its instances would arrive without them. */
  idOf(prototype: object): number | undefined;
  prototypeOf(id: number): object | undefined;
}

/** Where the instances of a class keep their state. Only `public` properties can be copied. */
export type InstanceState = 'public' | 'private' | 'native';

export interface ClassEntry {
  id: number;
  prototype: object;
  state: InstanceState;
}

export class ClassRegistry implements ClassTable {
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
      throw new HyraxError('EINVAL', `a record is ${privateInstance(prototype)}`);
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

/** The class whose `prototype` this is, if there is one. */
export function ownerOf(prototype: object): object | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === prototype ? owner : undefined;
}

export function privateInstance(prototype: object): string {
  return (
    `an instance of ${className(prototype)}, whose #private fields cannot be copied. ` +
    'Use ordinary fields, or pass plain data and construct the instance where it is used.'
  );
}
