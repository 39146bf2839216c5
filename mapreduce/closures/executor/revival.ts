import { createRequire } from 'node:module';
import { HyraxError } from '../../../protocol/errors.ts';
import type { ClassRegistry } from '../classes.ts';
import type {
  Definition,
  FunctionShape,
  Part,
  Ref,
  Shipment,
  UnitFactory,
  Watch,
} from '../shipment.ts';
import { watchChanges } from './changes.ts';
import type { CompiledUnits } from './compiled-units.ts';
import { explainMissingMethods } from './late-methods.ts';

/** What lasts from one shipment of an application to the next. */
export interface ReceiverState {
  classes: ClassRegistry;
  units: CompiledUnits;
  symbols: Map<number, symbol>;
  /** How each class was defined, so that a later shipment can refresh what it captured. */
  definitions: WeakMap<object, Definition>;
}

type Namespace = Record<string, unknown>;

/** What one revival takes from outside its shipment. */
export interface Supplies {
  /** The exports of each of the shipment's modules. */
  modules: unknown[];
  /** Gives the value of each `handle`, `remade` and `perExecutor` part. */
  parts: Map<Part, () => unknown>;
}

const require = createRequire(import.meta.url);
const UNMADE = Symbol('unmade');

/**
 * One attempt's copy of a shipment. A part is made when a root first needs it, so a task pays only
 * for its own callbacks. It is made empty and filled later, which is what lets cycles close.
 */
export class Revival {
  readonly #shipment: Shipment;
  readonly #supplies: Supplies;
  readonly #state: ReceiverState;
  readonly #values: unknown[];
  /** The positions of the parts that are made and not yet filled. */
  readonly #unfilled: number[] = [];
  readonly #instances = new Map<number, ReturnType<UnitFactory>>();
  readonly #watched = new Map<Watch, () => boolean>();

  /** Defines the shipment's classes and globals at once, since any record or function may need them. */
  constructor(shipment: Shipment, supplies: Supplies, state: ReceiverState) {
    this.#shipment = shipment;
    this.#supplies = supplies;
    this.#state = state;
    this.#values = new Array(shipment.parts.length).fill(UNMADE);

    this.#adoptKnownClasses();
    for (const { prototype, ...entry } of shipment.classes) {
      // A package may have loaded some of its classes only as the driver used them.
      if (this.#isMissing(shipment.parts[positionOf(prototype)])) continue;
      state.classes.add({ ...entry, prototype: this.#valueOf(prototype) as object });
    }
    for (const [name, ref] of shipment.globals) Reflect.set(globalThis, name, this.#valueOf(ref));
    this.#fillAll();
  }

  root(index: number): unknown {
    const value = this.#valueOf(this.#shipment.roots[index]);
    this.#fillAll();
    return value;
  }

  /** The watched values that have changed since they were made, in a way that matters. */
  changed(): Watch[] {
    return [...this.#watched].filter(([, hasChanged]) => hasChanged()).map(([watch]) => watch);
  }

  #isMissing(part: Part): boolean {
    return (
      part.kind === 'export' && follow(this.#supplies.modules[part.module], part.path) === undefined
    );
  }

  #fillAll(): void {
    const { parts, watches } = this.#shipment;
    // The loop reaches the parts that are made meanwhile.
    for (const position of this.#unfilled)
      this.#fill(this.#values[position] as object, parts[position]);
    for (const position of this.#unfilled.splice(0)) {
      const { methods, inextensible } = parts[position];
      const value = this.#values[position] as object;
      if (methods) explainMissingMethods(value, this.#valueOf(methods) as string[]);
      if (inextensible) Object.preventExtensions(value);
    }
    for (const watch of watches) {
      const value = this.#values[watch.part];
      if (value === UNMADE || this.#watched.has(watch)) continue;
      const { readCaptured } = this.#state.definitions.get(value as object) ?? {};
      const read = watch.variables && readCaptured ? readCaptured : () => value as object;
      this.#watched.set(watch, watchChanges(watch, read));
    }
  }

  /** A broadcast or a `perExecutor` value of an earlier task must still be of the class that arrives now. */
  #adoptKnownClasses(): void {
    const { parts, classes } = this.#shipment;
    for (const { id, prototype: ref } of classes) {
      const known = this.#state.classes.prototypeOf(id);
      const position = positionOf(ref);
      const part = parts[position];
      if (!known) continue;
      if (part.kind === 'prototype') {
        const owner = parts[positionOf(part.owner)];
        // Only what was compiled here has variables to refresh, and a package is loaded but once.
        if (owner.kind !== 'function') continue;
        // Its static fields are filled again, and one that a task has added must go.
        for (const key of Object.keys(known.constructor))
          Reflect.deleteProperty(known.constructor, key);
        this.#adopt(positionOf(part.owner), known.constructor);
        this.#rejoin(known.constructor, owner.instance);
      }
      this.#adopt(position, known);
    }
  }

  #adopt(position: number, value: unknown): void {
    this.#values[position] = value;
    this.#unfilled.push(position);
  }

  /** Makes the functions that share a variable with a known class see the one that it sees. */
  #rejoin(known: object, instance: number): void {
    const unit = this.#shipment.units[this.#shipment.instances[instance]];
    const scope = this.#state.definitions.get(known)?.scope;
    if (!scope || unit.members.length === 1 || this.#instances.has(instance)) return;
    this.#instances.set(instance, this.#state.units.compileBeside(scope, unit)());
  }

  readonly #valueOf = (ref: Ref): unknown => {
    if (typeof ref !== 'object' || ref === null) return ref;
    if (this.#values[ref.part] === UNMADE) {
      this.#adopt(ref.part, this.#make(this.#shipment.parts[ref.part]));
    }
    return this.#values[ref.part];
  };

  #make(part: Part): unknown {
    switch (part.kind) {
      case 'object':
        return 'prototype' in part ? Object.create(this.#valueOf(part.prototype) as object) : {};
      case 'array':
        return [];
      case 'map':
        return new Map();
      case 'set':
        return new Set();
      case 'error':
        return new Error();
      case 'cloned':
        return structuredClone(part.value);
      case 'view': {
        const buffer = this.#valueOf(part.buffer) as ArrayBuffer;
        if (part.type === 'Buffer') return Buffer.from(buffer);
        return Reflect.construct(Reflect.get(globalThis, part.type), [buffer]);
      }
      case 'url':
        return part.type === 'URL' ? new URL(part.text) : new URLSearchParams(part.text);
      case 'symbol': {
        const { symbols } = this.#state;
        if (!symbols.has(part.id)) symbols.set(part.id, Symbol(part.description));
        return symbols.get(part.id);
      }
      case 'registeredSymbol':
        return Symbol.for(part.key);
      case 'builtin': {
        const module = part.module === undefined ? globalThis : require(part.module);
        return part.asNamespace ? { ...module, default: module } : follow(module, part.path);
      }
      case 'export':
        if (this.#isMissing(part)) {
          const name = part.path.filter((key) => key !== 'default').join('.');
          throw new HyraxError(
            'EINVAL',
            `a callback uses \`${name}\` of a package, which gained it while the driver ran. Have the executors add it too, with sc.setup(() => { … })`,
          );
        }
        return follow(this.#supplies.modules[part.module], part.path);
      case 'handle':
      case 'remade':
      case 'perExecutor':
        return this.#supplies.parts.get(part)?.();
      case 'loader': {
        const modules = new Map(part.modules.map(([name, ref]) => [name, this.#valueOf(ref)]));
        const load = (name: string): unknown => modules.get(name) ?? require(name);
        return part.loader === 'require' ? load : async (name: string) => load(name);
      }
      case 'prototype':
        return follow(this.#valueOf(part.owner), ['prototype']);
      case 'function':
        return this.#define(part);
    }
  }

  #define({ instance, member, inputs }: FunctionShape): object {
    const unit = this.#shipment.units[this.#shipment.instances[instance]];
    const definers = this.#instances.get(instance) ?? this.#state.units.compile(unit)();
    this.#instances.set(instance, definers);
    const [value, definition] = definers[member](...inputs.map(this.#valueOf));
    const fn = unit.members[member].isMethod ? onlyMethodOf(value) : value;
    this.#state.definitions.set(fn, definition);
    return fn;
  }

  #fill(target: object, part: Part): void {
    const value = this.#valueOf;
    if (part.methods) value(part.methods);
    if (part.kind === 'array') {
      const array = target as unknown[];
      for (const item of part.items) array.push(value(item));
      array.length = part.length;
    } else if (part.kind === 'map') {
      const { keysAndValues: refs } = part;
      const map = target as Map<unknown, unknown>;
      for (let i = 0; i < refs.length; i += 2) map.set(value(refs[i]), value(refs[i + 1]));
    } else if (part.kind === 'set') {
      for (const item of part.items) (target as Set<unknown>).add(value(item));
    } else if (part.kind === 'function') {
      const { bindCaptured, bindPrivateStatics } = this.#state.definitions.get(
        target,
      ) as Definition;
      bindCaptured(part.captured.map(value));
      bindPrivateStatics?.(part.privateStatics.map(value));
    }

    const { fields = [], described = [] } = part;
    for (let i = 0; i < fields.length; i += 2) {
      setField(target, value(fields[i]) as PropertyKey, value(fields[i + 1]));
    }
    for (const { key, ...descriptor } of described) {
      const content =
        'value' in descriptor
          ? { value: value(descriptor.value) }
          : { get: value(descriptor.get), set: value(descriptor.set) };
      const revived = { ...descriptor, ...content } as PropertyDescriptor;
      Reflect.defineProperty(target, value(key) as PropertyKey, revived);
    }
    // Last, so that the `set` of a subclass of Map has no say in the filling.
    if ('prototype' in part) Reflect.setPrototypeOf(target, value(part.prototype) as object | null);
  }
}

function positionOf(ref: Ref): number {
  return (ref as { part: number }).part;
}

export function follow(start: unknown, path: string[]): unknown {
  return path.reduce((value, key) => (value as Namespace | undefined)?.[key], start);
}

function onlyMethodOf(holder: object): object {
  const [key] = Reflect.ownKeys(holder);
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
  return value ?? get ?? set;
}

/** Assignment is quicker, but would call an inherited setter such as that of `__proto__`. */
function setField(target: object, key: PropertyKey, value: unknown): void {
  if (!(key in target) || key === 'prototype') Reflect.set(target, key, value);
  else {
    Reflect.defineProperty(target, key, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
}
