import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Refusal, type Trail } from '../refusal.ts';
import type { FunctionShape, Loader, Part, Ref } from '../shipment.ts';
import type { Usage } from '../source/free-names.ts';
import type { Internals, Scope } from '../source/inspector.ts';
import { type Literal, sourceOf } from '../source/literal.ts';
import type { Input } from '../source/rewrite.ts';
import { indexRealm, isPlatformGlobal } from './builtins.ts';
import { describeProperties, type RefOf } from './data.ts';
import type { Capture, Closure } from './units.ts';

/** The shipment under construction, as a function's description needs it. */
export interface Packer {
  refOf: RefOf;
  /** For a value of which only `members` are used, if that is known. */
  refOfMembers(value: unknown, members: Set<string> | undefined, trail: Trail): Ref;
  refOfLoader(loader: Loader, specifiers: string[], importer: string, trail: Trail): Ref;
  addGlobal(name: string, value: Ref): void;
}

const LOADERS = new Map<string, Loader>([
  ['require', 'require'],
  ['__vite_ssr_dynamic_import__', 'import'],
]);

/** Every function of its kind has these by itself. */
const IMPLICIT_KEYS = new Set<PropertyKey>(['length', 'arguments', 'caller', 'prototype']);

/** Describes a function that travels as its source and the values that it captured. */
export class ClosureReader {
  readonly #fn: object;
  readonly #literal: Literal;
  readonly #internals: Internals;
  readonly #trail: Trail;
  readonly #packer: Packer;

  constructor(fn: object, literal: Literal, internals: Internals, trail: Trail, packer: Packer) {
    this.#fn = fn;
    this.#literal = literal;
    this.#internals = internals;
    this.#trail = trail;
    this.#packer = packer;
  }

  read(): Closure & { shape: Part } {
    const fn = this.#fn;
    const literal = this.#literal;
    const internals = this.#internals;
    const trail = this.#trail;
    const packer = this.#packer;
    const global = internals.scopes.at(-1)?.object ?? globalThis;
    indexRealm(global);
    const captures = [...literal.usages.keys()].flatMap((name) => this.#find(name) ?? []);
    this.#readGlobals(global as Scope['object'], captures);

    const keys = Reflect.ownKeys(fn).filter(
      (key) => !IMPLICIT_KEYS.has(key) && !isDeclaredBy(literal, fn, key),
    );
    const shape: FunctionShape & Part = {
      kind: 'function',
      instance: -1,
      member: -1,
      inputs: [...literal.inputs.values()].map((input) => this.#inputRef(input)),
      captured: captures.map((capture) => this.#capturedRef(capture)),
      privateStatics: literal.privateStatics.map((name) =>
        packer.refOf(internals.privateFields.get(name), this.#inside(`.${name}`)),
      ),
      ...describeProperties(fn, keys, trail, packer.refOf),
    };
    // Compilers for ES5 inherit static members this way.
    const parent = Object.getPrototypeOf(fn);
    if (literal.form !== 'class' && typeof parent === 'function' && parent.prototype) {
      shape.prototype = packer.refOf(parent, this.#inside('.__proto__'));
    }
    return { literal, shape, trail, captures, scopes: internals.scopes };
  }

  /** A name that is nowhere to be found stays free, as `typeof window` needs. */
  #find(name: string): Capture | undefined {
    const { scopes } = this.#internals;
    const position = scopes.findIndex(({ object }) => Object.hasOwn(object, name));
    if (position < 0) return undefined;
    const scope = scopes[position];
    if (scope.description === 'Global' && isPlatformGlobal(scope.object, name)) return undefined;
    return { name, scope, depth: scopes.length - 1 - position };
  }

  #readGlobals(global: Scope['object'], captures: Capture[]): void {
    for (const alias of ['globalThis', 'global']) {
      if (captures.some(({ name }) => name === alias)) continue;
      for (const name of this.#literal.usages.get(alias)?.members ?? []) {
        if (!Object.hasOwn(global, name) || isPlatformGlobal(global, name)) continue;
        const trail: Trail = { kind: 'variable', from: this.#trail, name: `${alias}.${name}` };
        this.#packer.addGlobal(name, this.#packer.refOf(global[name], trail));
      }
    }
  }

  #capturedRef(capture: Capture): Ref {
    const { name } = capture;
    const { members, specifiers } = this.#literal.usages.get(name) as Usage;
    if (name === '__vite_ssr_import_meta__') return this.#inputRef({ kind: 'importMeta' });
    const value = this.#valueOf(capture);
    const loader = LOADERS.get(name);
    if (loader && typeof value === 'function') return this.#loaderRef(loader, specifiers);
    return this.#packer.refOfMembers(value, members, {
      kind: 'variable',
      from: this.#trail,
      name,
    });
  }

  /** An uninitialized variable throws in newer versions of V8, and is undefined in older ones. */
  #valueOf({ name, scope }: Capture): unknown {
    const { script, span } = this.#literal;
    try {
      const value = scope.object[name];
      if (value !== undefined || !script.isNeverUndefined(span, name)) return value;
    } catch (error) {
      if ((error as Error).name !== 'ReferenceError') throw error;
    }
    throw new Refusal(
      `uses \`${name}\` before it is initialized. Move its declaration above the action.`,
    );
  }

  #inputRef(input: Input): Ref {
    const fn = this.#fn;
    const packer = this.#packer;
    const { importer } = this.#literal.script;
    switch (input.kind) {
      case 'parent': {
        const extendsNull = Object.getPrototypeOf(Reflect.get(fn, 'prototype')) === null;
        return packer.refOf(
          extendsNull ? null : Object.getPrototypeOf(fn),
          this.#inside('.__proto__'),
        );
      }
      case 'methodKey': {
        const home: object = input.isStatic ? fn : Reflect.get(fn, 'prototype');
        const key = Reflect.ownKeys(home).find((key) =>
          sourcesAt(home, key).includes(input.method),
        );
        // A method that was replaced since has no key left, and needs none.
        return packer.refOf(key ?? Symbol('replaced'), this.#trail);
      }
      case 'fieldKey': {
        const capture = this.#find(input.variable);
        if (capture) return packer.refOf(this.#valueOf(capture), this.#trail);
        const wellKnown = /^Symbol\.(\w+)$/.exec(input.variable);
        if (wellKnown) return packer.refOf(Reflect.get(Symbol, wellKnown[1]), this.#trail);
        throw new Refusal(
          `has a field with the computed name [${input.variable}], whose value cannot be read. ` +
            'Assign that field in the constructor.',
        );
      }
      case 'importMeta': {
        const url = pathToFileURL(importer).href;
        return packer.refOf({ url, filename: importer, dirname: dirname(importer) }, this.#trail);
      }
      case 'import':
        return this.#loaderRef('import', input.specifiers);
    }
  }

  #loaderRef(loader: Loader, specifiers: (string | undefined)[]): Ref {
    if (!specifiers.every((specifier) => specifier !== undefined)) {
      throw new Refusal(
        `calls ${loader}() with a computed name, so the module cannot be sent along. ` +
          'Write the name as a string, or load the module outside the function.',
      );
    }
    return this.#packer.refOfLoader(loader, specifiers, this.#literal.script.importer, this.#trail);
  }

  #inside(step: string): Trail {
    return { kind: 'inside', from: this.#trail, step };
  }
}

/** Whether evaluating the class gives it, or its prototype, this very property. */
export function isDeclaredBy(literal: Literal, home: object, key: PropertyKey): boolean {
  if (literal.form !== 'class') return false;
  const sources = sourcesAt(home, key);
  return sources.length > 0 && sources.every((source) => literal.methods.has(source));
}

function sourcesAt(home: object, key: PropertyKey): string[] {
  const { value, get, set } = Object.getOwnPropertyDescriptor(home, key) ?? {};
  return [value, get, set].filter((member) => typeof member === 'function').map(sourceOf);
}
