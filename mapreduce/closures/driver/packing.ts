import { isBuiltin } from 'node:module';
import { types } from 'node:util';
import { HyraxError } from '../../../protocol/errors.ts';
import type { Request } from '../../packages/bundler.ts';
import { methodsOf, ownerOf } from '../classes.ts';
import { MAKE_IT_THERE, Refusal, stepsOf, subjectOf, type Trail } from '../refusal.ts';
import { Recipe } from '../replay/recipe.ts';
import type { Loader, Part, Ref } from '../shipment.ts';
import { type Internals, inspector } from '../source/inspector.ts';
import { type Literal, literalAt, sourceOf } from '../source/literal.ts';
import { scriptAt } from '../source/loaded.ts';
import { packageNameOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';
import { builtinFor, searchBuiltins } from './builtins.ts';
import { ClosureReader, isDeclaredBy, type Packer } from './captures.ts';
import { describeData, describeProperties } from './data.ts';
import { type Export, type Exports, isClassLike, plainSpecifier } from './exports.ts';
import { ancestryOf } from './instances.ts';
import { canSendOnly, isNamespace } from './namespaces.ts';
import { PerExecutorValue } from './per-executor.ts';
import type { Closure } from './units.ts';

/** What lasts from one shipment of an application to the next. */
export interface ShipperState {
  handleOf(value: object): unknown;
  exports: Exports;
  symbolIds: Map<symbol, number>;
}

/** Ends a walk that has met a package whose exports are not yet known. */
class UnexploredPackage extends Error {}

export function refuse(trail: Trail, refusal: Error): HyraxError {
  return new HyraxError('EINVAL', `${subjectOf(trail)} ${refusal.message}`);
}

/** Ends a walk at a value that cannot be copied. The message is for the user, if it cannot be remade. */
export class Uncopyable extends Error {
  readonly trail: Trail;

  constructor(trail: Trail, message: string) {
    super(message);
    this.trail = trail;
  }
}

/** A value that the walk has reached, with its position among the parts. */
export interface Reached {
  value: object | symbol;
  part: number;
  trail: Trail;
}

/** One synchronous walk over all that some values lead to, which makes the parts of a shipment. */
export class Packing implements Packer {
  readonly parts: Part[] = [];
  readonly closures: Closure[] = [];
  readonly globals = new Map<string, Ref>();
  /** The modules to send, each with the first value that needed it. */
  readonly requests = new Map<Request, { module: number; trail: Trail }>();
  /** The prototype of each class that is on board. */
  readonly prototypes = new Map<object, Ref>();
  readonly scripts = new Set<Script>();
  /** Breadth first, so that a refusal names a short path. */
  readonly reached: Reached[] = [];
  /** Those whose functions are packed apart, after the walk. */
  readonly perExecutor: (Reached & { value: PerExecutorValue })[] = [];
  /** The objects of packages that have hidden state. The walk has left them out, to be made again if they can. */
  readonly doubtful: Reached[] = [];
  readonly #state: ShipperState;
  /** What stands for each value that is made again. One that is to be copied after all has nothing. */
  readonly #remade: ReadonlyMap<unknown, Part | undefined>;
  readonly #refs = new Map<unknown, { part: number }>();
  readonly #literals = new Map<object, Literal>();
  readonly #sentMembers = new Map<object, { part: number; keys: Set<string> }>();
  readonly #packageMethods = new Map<object, string[] | undefined>();
  #described = 0;

  constructor(state: ShipperState, remade: ReadonlyMap<unknown, Part | undefined>) {
    this.#state = state;
    this.#remade = remade;
  }

  /** Describes the values that have been given a ref, and all that they lead to. */
  complete(): void {
    while (this.#described < this.reached.length) {
      const reached = this.reached[this.#described++];
      try {
        this.parts[reached.part] = this.#describe(reached);
      } catch (error) {
        throw error instanceof Refusal ? this.#explain(reached.trail, error) : error;
      }
    }
  }

  /** The value that a trail leads to. Its class, which may be reached by the same trail, comes later. */
  at(trail: Trail): Reached | undefined {
    return this.reached.find((each) => each.trail === trail);
  }

  partFor(value: unknown): Part | undefined {
    const ref = this.#refs.get(value);
    return ref && this.parts[ref.part];
  }

  isExported(value: unknown): boolean {
    return this.#state.exports.exportFor(value) !== undefined;
  }

  /** The package that made a function that has been described, or the class of an object. */
  packageOf(value: object | symbol): string | undefined {
    const fn = typeof value === 'function' ? value : Object.getPrototypeOf(value)?.constructor;
    if (builtinFor(fn)) return undefined;
    const { script } = this.#literals.get(fn) ?? {};
    return (
      packageNameOf(script?.file ?? '') ?? this.#state.exports.exportFor(fn)?.request.specifier
    );
  }

  readonly refOf = (value: unknown, trail: Trail): Ref => {
    if (Object(value) !== value && typeof value !== 'symbol') return value as Ref;
    let ref = this.#refs.get(value);
    if (!ref) {
      ref = this.#append({ kind: 'object' });
      this.#refs.set(value, ref);
      this.reached.push({ value: value as object | symbol, part: ref.part, trail });
    }
    return ref;
  };

  refOfMembers(value: unknown, members: Set<string> | undefined, trail: Trail): Ref {
    const isCandidate = typeof value === 'object' && value !== null && !this.#refs.has(value);
    const isPartial =
      isCandidate && members && (value === process.env || canSendOnly(members, value));
    if (!isPartial) return this.refOf(value, trail);
    if (builtinFor(value) || this.#state.exports.exportFor(value)) {
      return this.refOf(value, trail);
    }
    return { part: this.#addMembers(value, members, trail) };
  }

  refOfLoader(loader: Loader, specifiers: string[], importer: string, trail: Trail): Ref {
    const modules = [...new Set(specifiers)].map((written): [string, Ref] => {
      const specifier = plainSpecifier(written, importer);
      const part: Part = isBuiltin(specifier)
        ? { kind: 'builtin', module: specifier, path: [], asNamespace: loader === 'import' }
        : this.#describeExport({ request: { specifier, importer, loader }, path: [] }, trail);
      return [written, this.#append(part)];
    });
    return this.#append({ kind: 'loader', loader, modules });
  }

  addGlobal(name: string, value: Ref): void {
    this.globals.set(name, value);
  }

  /** The inside of a package means nothing to the user, so the story stops at its edge. */
  #explain(trail: Trail, refusal: Refusal): Uncopyable {
    const madeByPackage = this.closures.filter(({ literal }) => literal.script.owner === 'package');
    const edges = new Set(madeByPackage.map((closure) => closure.trail));
    const edge = stepsOf(trail)
      .slice(1)
      .findLast((step) => edges.has(step));
    const reason = `was made by a package, and holds state that cannot travel. ${MAKE_IT_THERE}`;
    return new Uncopyable(trail, `${subjectOf(edge ?? trail)} ${edge ? reason : refusal.message}`);
  }

  #append(part: Part): { part: number } {
    return { part: this.parts.push(part) - 1 };
  }

  /** A module has one stand-in, which grows as more functions need more of its members. */
  #addMembers(module: object, members: Iterable<string>, from: Trail): number {
    const sent = this.#sentMembers.get(module) ?? {
      ...this.#append({ kind: 'object' }),
      keys: new Set(),
    };
    this.#sentMembers.set(module, sent);
    const part = this.parts[sent.part];
    part.fields ??= [];
    for (const key of members) {
      if (sent.keys.has(key) || !(key in module)) continue;
      sent.keys.add(key);
      const trail: Trail = { kind: 'property', from, key };
      part.fields.push(key, this.refOf(Reflect.get(module, key), trail));
    }
    return sent.part;
  }

  #describe(reached: Reached): Part {
    const { value, trail } = reached;
    const remade = this.#remade.get(value);
    if (remade) return remade;
    if (value instanceof Recipe) return this.#describeRecipe(value, trail);
    // The tasks' own `process.env` has the variables that they name. The rest must not travel.
    if (value === process.env) return { kind: 'builtin', module: 'process', path: ['env'] };
    const key = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
    if (key !== undefined) return { kind: 'registeredSymbol', key };
    const builtin = builtinFor(value);
    if (builtin) return builtin;
    const handle = typeof value === 'symbol' ? undefined : this.#handleOf(value, trail);
    if (handle !== undefined) return { kind: 'handle', handle };
    if (value instanceof PerExecutorValue) {
      this.perExecutor.push({ ...reached, value });
      return { kind: 'object' };
    }
    const exported = this.#state.exports.exportFor(value);
    if (exported) return this.#describeExport(exported, trail);

    if (typeof value === 'symbol') {
      const { symbolIds } = this.#state;
      const id = symbolIds.get(value) ?? symbolIds.size;
      symbolIds.set(value, id);
      return { kind: 'symbol', id, description: value.description };
    }
    if (typeof value === 'function') return this.#describeFunction(value, trail);
    if (isNamespace(value)) return this.#describeNamespace(value, trail);
    const owner = ownerOf(value);
    if (owner) return this.#describePrototype(value, owner, trail);
    if (!this.#isDoubtful(value, trail)) return this.#describeObject(value, trail);
    this.doubtful.push(reached);
    return { kind: 'object' };
  }

  /** Only one that a variable or a module holds can be traced to a statement. */
  #isDoubtful(value: object, trail: Trail): boolean {
    const isNamed =
      (trail.kind === 'property' ? trail.from : trail).kind === 'variable' && !Array.isArray(value);
    if (
      !isNamed ||
      this.#remade.has(value) ||
      !this.#packageMethodsOf(Object.getPrototypeOf(value))
    )
      return false;
    return Reflect.ownKeys(value).length > Object.keys(value).length;
  }

  #describeRecipe({ literal, internals }: Recipe, trail: Trail): Part {
    this.scripts.add(literal.script);
    // What it changes must be the package's own object, and not a copy.
    if (!this.#state.exports.hasExplored(literal.script)) throw new UnexploredPackage();
    const closure = new ClosureReader(() => {}, literal, internals, trail, this).read();
    this.closures.push(closure);
    return closure.shape;
  }

  #handleOf(value: object, trail: Trail): unknown {
    try {
      return this.#state.handleOf(value);
    } catch (error) {
      if (!(error instanceof HyraxError)) throw error;
      throw refuse(trail, new Refusal(`cannot travel: ${error.message}`));
    }
  }

  #describeExport({ request, path }: Export, trail: Trail): Part {
    let needed = this.requests.get(request);
    if (!needed) {
      needed = { module: this.requests.size, trail };
      this.requests.set(request, needed);
      for (const prototype of this.#state.exports.prototypesOf(request)) {
        if (builtinFor(prototype)) continue;
        this.prototypes.set(prototype, this.refOf(prototype, trail));
      }
    }
    return { kind: 'export', module: needed.module, path };
  }

  #describeNamespace(namespace: object, from: Trail): Part {
    // Member by member, a module of Node's would bring along things that have no name to go by.
    const builtin = builtinFor(Reflect.get(namespace, 'default'));
    if (builtin?.module && builtin.path.length === 0) return { ...builtin, asNamespace: true };
    const fields = Object.keys(namespace).flatMap((key) => [
      key,
      this.refOf(Reflect.get(namespace, key), { kind: 'property', from, key }),
    ]);
    return { kind: 'object', fields };
  }

  #describeObject(value: object, trail: Trail): Part {
    const part = describeData(value, trail, this.refOf);
    // The copy of the package on the nodes would make symbols of its own, and look under those.
    const { exports } = this.#state;
    const owner = part.prototype && ownerOf(Object.getPrototypeOf(value));
    const isSecret = (key: symbol): boolean =>
      Symbol.keyFor(key) === undefined && !builtinFor(key) && !exports.exportFor(key);
    if (owner && exports.exportFor(owner) && Object.getOwnPropertySymbols(value).some(isSecret)) {
      throw new Refusal(`keeps state under symbols private to its package. ${MAKE_IT_THERE}`);
    }
    if (owner && exports.exportFor(owner) && Object.keys(value).some((key) => /ptr$/i.test(key))) {
      throw new Refusal(`points into its package's WebAssembly memory. ${MAKE_IT_THERE}`);
    }
    const methods = part.prototype && this.#packageMethodsOf(Object.getPrototypeOf(value));
    if (methods) part.methods = this.refOf(methods, trail);
    return part;
  }

  /** What the nearest class that a package exports gives an instance. Its instances share the list. */
  #packageMethodsOf(prototype: object | null): string[] | undefined {
    if (prototype === null) return undefined;
    if (!this.#packageMethods.has(prototype)) {
      const owner = ownerOf(prototype);
      this.#packageMethods.set(
        prototype,
        owner && !builtinFor(owner) && this.#state.exports.exportFor(owner)
          ? methodsOf(prototype)
          : this.#packageMethodsOf(Object.getPrototypeOf(prototype)),
      );
    }
    return this.#packageMethods.get(prototype);
  }

  #describePrototype(prototype: object, owner: object, trail: Trail): Part {
    const isOurs = !ancestryOf(prototype).isBuiltin && !this.#state.exports.exportFor(owner);
    const part: Part = { kind: 'prototype', owner: this.refOf(owner, trail) };
    if (!ancestryOf(prototype).isBuiltin)
      this.prototypes.set(prototype, this.refOf(prototype, trail));
    if (!isOurs) return part;

    const literal = this.#literals.get(owner) ?? this.#inspect(owner)?.literal;
    const keys = Reflect.ownKeys(prototype).filter(
      (key) => key !== 'constructor' && !(literal && isDeclaredBy(literal, prototype, key)),
    );
    if (literal?.form !== 'class')
      part.prototype = this.refOf(Object.getPrototypeOf(prototype), trail);
    return { ...part, ...describeProperties(prototype, keys, trail, this.refOf) };
  }

  #describeFunction(fn: object, trail: Trail): Part {
    const inspected = this.#inspect(fn);
    if (!inspected) {
      const builtin = searchBuiltins(fn);
      if (builtin) return builtin;
      throw new Refusal(
        `is a function made by Node or by a native addon, and has no source to send. ${MAKE_IT_THERE}`,
      );
    }
    const { literal, internals } = inspected;
    const closure = new ClosureReader(fn, literal, internals, trail, this).read();
    this.closures.push(closure);

    if (isClassLike(fn)) {
      closure.isClass = true;
      const prototype: object = Reflect.get(fn, 'prototype');
      const ref = this.refOf(prototype, { kind: 'property', from: trail, key: 'prototype' });
      this.prototypes.set(prototype, ref);
      if (ownerOf(prototype) !== fn) {
        closure.shape.fields = [...(closure.shape.fields ?? []), 'prototype', ref];
      }
    }
    return closure.shape;
  }

  /** Gives nothing for a function of the platform's. */
  #inspect(fn: object): { literal: Literal; internals: Internals } | undefined {
    if (types.isProxy(fn)) throw new Refusal(`is a Proxy and cannot travel. ${MAKE_IT_THERE}`);
    const internals = inspector().internalsOf(fn);
    if (internals.isBound) {
      throw new Refusal(
        'is a bound function and cannot travel. Write an arrow function instead, ' +
          'as in `(x) => parser.parse(x)`.',
      );
    }
    const script = internals.location && scriptAt(internals.location);
    if (!internals.location || !script || script.owner === 'node') return undefined;
    this.scripts.add(script);
    if (script.owner === 'package' && !this.#state.exports.hasExplored(script)) {
      throw new UnexploredPackage();
    }
    const literal = literalAt(script, internals.location, sourceOf(fn));
    this.#literals.set(fn, literal);
    return { literal, internals };
  }
}
