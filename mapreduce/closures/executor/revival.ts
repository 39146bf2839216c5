import { createRequire } from 'node:module';
import type { ClassRegistry } from '../classes.ts';
import type {
  Definition,
  FunctionShape,
  Part,
  Ref,
  Shipment,
  Unit,
  UnitFactory,
} from '../shipment.ts';
import type { CompiledUnits } from './compiled-units.ts';
import { explainMissingMethods } from './late-methods.ts';

/** What lasts from one shipment of an application to the next. */
export interface ReceiverState {
  revive(handle: unknown): unknown;
  classes: ClassRegistry;
  units: CompiledUnits;
  symbols: Map<number, symbol>;
  /** How each class was defined, so that a later shipment can refresh what it captured. */
  definitions: WeakMap<object, Definition>;
}

export type Namespace = Record<string, unknown>;

const require = createRequire(import.meta.url);
const UNMADE = Symbol('unmade');

/** Makes every part of a shipment empty and then fills them all, which is what lets cycles close. */
export class Revival {
  readonly #shipment: Shipment;
  readonly #namespaces: Namespace[];
  readonly #state: ReceiverState;
  readonly #values: unknown[];
  readonly #factories = new Map<Unit, UnitFactory>();
  readonly #instances = new Map<number, ReturnType<UnitFactory>>();

  /** `namespaces` holds the exports of each of the shipment's bundles. */
  constructor(shipment: Shipment, namespaces: Namespace[], state: ReceiverState) {
    this.#shipment = shipment;
    this.#namespaces = namespaces;
    this.#state = state;
    this.#values = shipment.parts.map(() => UNMADE);
  }

  run(): unknown[] {
    const { parts, classes, globals, roots } = this.#shipment;
    this.#adoptKnownClasses();
    const made = parts.map((_, part) => this.#valueOf({ part }) as object);
    for (const [position, part] of parts.entries()) this.#fill(made[position], part);
    for (const [position, { methods, inextensible }] of parts.entries()) {
      if (methods) explainMissingMethods(made[position], this.#valueOf(methods) as string[]);
      if (inextensible) Object.preventExtensions(made[position]);
    }
    for (const { id, state, prototype } of classes) {
      this.#state.classes.add({ id, state, prototype: this.#valueOf(prototype) as object });
    }
    for (const [name, ref] of globals) Reflect.set(globalThis, name, this.#valueOf(ref));
    return roots.map(this.#valueOf);
  }

  /** Records cached by an earlier task must still be instances of the class that arrives now. */
  #adoptKnownClasses(): void {
    const { parts, classes } = this.#shipment;
    for (const { id, prototype: ref } of classes) {
      const known = this.#state.classes.prototypeOf(id);
      const position = positionOf(ref);
      const part = parts[position];
      if (!known) continue;
      if (part.kind === 'prototype') {
        const owner = parts[positionOf(part.owner)];
        // Only what was compiled here has variables to refresh, and a bundle is loaded but once.
        if (owner.kind !== 'function') continue;
        this.#values[positionOf(part.owner)] = known.constructor;
        this.#rejoin(known.constructor, owner.instance);
      }
      this.#values[position] = known;
    }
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
      this.#values[ref.part] = this.#make(this.#shipment.parts[ref.part]);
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
        return part.value;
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
      case 'export': {
        const namespace = this.#namespaces[part.bundle];
        const { isCommonJs } = this.#shipment.bundles[part.bundle];
        return follow(
          part.loader === 'require' && isCommonJs ? namespace.default : namespace,
          part.path,
        );
      }
      case 'loader': {
        const modules = new Map(part.modules.map(([name, ref]) => [name, this.#valueOf(ref)]));
        const load = (name: string): unknown => modules.get(name) ?? require(name);
        return part.loader === 'require' ? load : async (name: string) => load(name);
      }
      case 'handle':
        return this.#state.revive(part.handle);
      case 'prototype':
        return follow(this.#valueOf(part.owner), ['prototype']);
      case 'function':
        return this.#define(part);
    }
  }

  #define({ instance, member, inputs }: FunctionShape): object {
    const unit = this.#shipment.units[this.#shipment.instances[instance]];
    const definers = this.#instances.get(instance) ?? this.#factoryOf(unit)();
    this.#instances.set(instance, definers);
    const [value, definition] = definers[member](...inputs.map(this.#valueOf));
    const fn = unit.members[member].isMethod ? onlyMethodOf(value) : value;
    this.#state.definitions.set(fn, definition);
    return fn;
  }

  #factoryOf(unit: Unit): UnitFactory {
    const factory = this.#factories.get(unit) ?? this.#state.units.compile(unit);
    this.#factories.set(unit, factory);
    return factory;
  }

  #fill(target: object, part: Part): void {
    const value = this.#valueOf;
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

function follow(start: unknown, path: string[]): unknown {
  return path.reduce((value, key) => (value as Namespace)[key], start);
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
