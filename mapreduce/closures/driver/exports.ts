import { existsSync } from 'node:fs';
import { createRequire, isBuiltin, Module } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { Request } from '../../packages/bundler.ts';
import { bareNameOf, mentionsIn } from '../../packages/dependencies.ts';
import { sourceOf } from '../source/literal.ts';
import { loadedFiles } from '../source/loaded.ts';
import { fileOf, packageNameOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';

/** Where a value is found in a module. */
export interface Export {
  request: Request;
  path: string[];
}

/** Enough for `default.util.Parser.parse`. */
const EXPORT_DEPTH = 4;

/**
 * Recognises what packages export, by identity. So it does not matter how a value reached the
 * user's variable: by any kind of import, by destructuring, or as an argument.
 */
export class Exports {
  readonly #exports = new Map<unknown, Export>();
  readonly #classes = new Map<Request, object[]>();
  readonly #explored = new Set<Script>();

  exportFor(value: unknown): Export | undefined {
    return this.#exports.get(value);
  }

  /** The exported classes of a module, any of which its functions may instantiate. */
  prototypesOf(request: Request): object[] {
    return this.#classes.get(request) ?? [];
  }

  hasExplored(script: Script): boolean {
    return this.#explored.has(script);
  }

  /** Learns the exports of the packages that these scripts import or belong to. */
  async explore(scripts: Script[]): Promise<void> {
    const loadedPackages = new Set(loadedFiles().map(packageNameOf));

    // The user's own way into a package comes first, then its main entry, then the very file.
    const requests = [
      ...scripts.filter(({ owner }) => owner === 'user').flatMap(mentionedBy),
      ...scripts.filter(({ owner }) => owner === 'package').flatMap(entriesTo),
    ];
    for (const request of requests) {
      const name = packageNameOf(request.specifier) ?? bareNameOf(request.specifier);
      if (name !== 'hyrax' && loadedPackages.has(name))
        this.#index(request, await loadedModule(request));
    }
    for (const script of scripts) this.#explored.add(script);
  }

  /** Breadth first, so that each value is known by its shortest path. */
  #index(request: Request, module: unknown): void {
    const prototypes: object[] = [];
    const queue: [unknown, string[]][] = [[module, []]];
    for (const [value, path] of queue) {
      if (Object(value) !== value && typeof value !== 'symbol') continue;
      // An entry that was seen before may still lead to members that were out of reach.
      if (!this.#exports.has(value)) this.#exports.set(value, { request, path });
      else if (path.length > 1) continue;
      if (typeof value === 'function' && isClassLike(value)) {
        const { prototype } = value;
        prototypes.push(prototype);
        // Each instance may have it as a field, as in decimal.js.
        if (/\.constructor\s*=[^=]/.test(sourceOf(value))) prototypes.push(value);
        // A factory may lend its `prototype` to a class that is not exported, as in dayjs.
        if (!this.#exports.has(prototype))
          this.#exports.set(prototype, { request, path: [...path, 'prototype'] });
      }
      if (typeof value === 'symbol' || path.length === EXPORT_DEPTH) continue;
      for (const [key, member] of membersOf(value as object, path.length <= 1)) {
        // Deeper data is as likely to be something of the user's that the package holds on to.
        const isData = typeof member === 'object';
        const isTopLevel = path.every((step) => step === 'default');
        if (!isData || isTopLevel) queue.push([member, [...path, key]]);
      }
    }
    this.#classes.set(request, prototypes);
  }
}

/** A class, or a function that is used as one. */
export function isClassLike(fn: object): boolean {
  const prototype: unknown = Object.getOwnPropertyDescriptor(fn, 'prototype')?.value;
  if (typeof prototype !== 'object' || !prototype || types.isGeneratorFunction(fn)) return false;
  return (
    Reflect.ownKeys(prototype).some((key) => key !== 'constructor') ||
    /^class\b|\bthis\.[\w$]+\s*=[^=]/.test(sourceOf(fn))
  );
}

/** vitest rewrites a specifier to a path from the disk's root, or from the project's. */
export function plainSpecifier(specifier: string, importer: string): string {
  if (specifier.startsWith('file://')) return fileOf(specifier);
  if (specifier.startsWith('/@fs/')) return specifier.slice('/@fs'.length);
  if (!specifier.startsWith('/')) return specifier;
  for (let folder = dirname(importer); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, specifier))) return join(folder, specifier);
  }
  return specifier;
}

export function mentionedBy({ text, importer }: Pick<Script, 'text' | 'importer'>): Request[] {
  return mentionsIn(text)
    .map(({ keyword, specifier }): Request => {
      const loader = keyword.endsWith('require') ? 'require' : 'import';
      return { specifier: plainSpecifier(specifier, importer), importer, loader };
    })
    .filter(({ specifier }) => !isBuiltin(specifier));
}

function entriesTo({ file }: Script): Request[] {
  const loader = file in createRequire(file).cache ? 'require' : 'import';
  const specifiers = [packageNameOf(file) ?? file, file];
  return specifiers.map((specifier) => ({ specifier, importer: file, loader }));
}

/** The driver's own instance of a module, or undefined if the request leads nowhere. */
export async function loadedModule({ specifier, importer, loader }: Request): Promise<unknown> {
  try {
    if (loader === 'require') {
      const require = createRequire(importer);
      if (isBuiltin(specifier)) return require(specifier);
      return require.cache[require.resolve(specifier)]?.exports;
    }
    // Node has no stable way to import on behalf of another file but to compile code as that file.
    const proxy = new Module(importer) as Module & { _compile(code: string, file: string): void };
    proxy._compile('module.exports = (specifier) => import(specifier);', importer);
    return await proxy.exports(isAbsolute(specifier) ? pathToFileURL(specifier).href : specifier);
  } catch {
    return undefined;
  }
}

/** Compilers export through getters. Further down, a getter may do anything and is left alone. */
function* membersOf(value: object, callGetters: boolean): Generator<[string, unknown]> {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return;
  for (const key of Object.getOwnPropertyNames(value)) {
    if (key === 'prototype' || key === 'constructor') continue;
    try {
      const descriptor = Object.getOwnPropertyDescriptor(value, key);
      const isExport = callGetters && descriptor?.enumerable;
      yield [key, isExport ? Reflect.get(value, key) : descriptor?.value];
    } catch {
      // A getter for an optional dependency that is missing exports nothing.
    }
  }
}
