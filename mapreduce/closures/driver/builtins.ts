import { builtinModules, createRequire } from 'node:module';
import { ownerOf } from '../classes.ts';
import type { Shape } from '../shipment.ts';

export type Builtin = Extract<Shape, { kind: 'builtin' }>;

const require = createRequire(import.meta.url);

/** The platform's other globals are not enumerable, unlike those that a program adds. */
const ENUMERABLE_GLOBALS = new Set(
  `global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout
   queueMicrotask structuredClone atob btoa performance fetch crypto navigator localStorage
   sessionStorage console process`.split(/\s+/),
);

/** Loading these prints a warning or changes the process. */
const UNQUIET_MODULES = /^(_|sys$|punycode$|domain$|wasi$|repl$|trace_events$|constants$)/;

const index = new Map<unknown, Builtin>();
const modules = new Map<string, Record<string, unknown>>();
const realms = new Set<object>();

/** Whether the executor has a global of this name by itself. */
export function isPlatformGlobal(global: object, name: string): boolean {
  // The REPL offers Node's modules as globals, and its last result as `_`.
  if (name === 'crypto') return Reflect.get(global, name) !== require('node:crypto');
  if (ENUMERABLE_GLOBALS.has(name)) return true;
  if (name === '_' || name === 'require' || builtinModules.includes(name)) return false;
  return !Object.getOwnPropertyDescriptor(global, name)?.enumerable;
}

/** Where the executor finds its own copy of something that the language or Node provides. */
export function builtinFor(value: unknown): Builtin | undefined {
  if (realms.size === 0) {
    indexRealm(globalThis);
    indexModules();
  }
  return index.get(value);
}

/** Looks harder for a function known to be built in: it may be lazily made, or of another realm. */
export function searchBuiltins(fn: object): Builtin | undefined {
  const name = String(Reflect.get(fn, 'name'));
  const realm = realmOf(fn);
  indexRealm(realm);
  if (Reflect.get(realm, name) === fn && isPlatformGlobal(realm, name)) add(fn, undefined, [name]);
  for (const [module, exports] of modules) {
    if (!index.has(fn) && exports[name] === fn) add(fn, module, [name]);
  }
  return index.get(fn);
}

/** The REPL may run in a context of its own, with its own `Object`, `Math` and so on. */
export function indexRealm(global: object): void {
  if (realms.has(global)) return;
  realms.add(global);
  index.set(global, { kind: 'builtin', module: undefined, path: [] });
  // The global object of a `node:vm` context does not list the language's own names.
  for (const name of Object.getOwnPropertyNames(globalThis)) {
    const descriptor = Object.getOwnPropertyDescriptor(global, name);
    const isCheap = !descriptor?.get || /^(Buffer|performance|crypto|console)$/.test(name);
    if (isCheap && name !== 'module' && isPlatformGlobal(global, name)) {
      add(Reflect.get(global, name), undefined, [name]);
    }
  }
}

function realmOf(fn: object): object {
  let base = fn;
  while (typeof Object.getPrototypeOf(base) === 'function') base = Object.getPrototypeOf(base);
  const realmFunction = ownerOf(base) as FunctionConstructor | undefined;
  return realmFunction?.('return globalThis')() ?? globalThis;
}

function indexModules(): void {
  for (const name of builtinModules) {
    if (UNQUIET_MODULES.test(name) || name.startsWith('node:')) continue;
    const exports = require(`node:${name}`);
    modules.set(name, exports);
    add(exports, name, []);
  }
}

/** Data such as `process.argv` is left out: the user means the driver's, so it is copied. */
function add(value: unknown, module: string | undefined, path: string[]): void {
  if (index.has(value) || (Object(value) !== value && typeof value !== 'symbol')) return;
  index.set(value, { kind: 'builtin', module, path });
  if (typeof value === 'symbol' || path.length > 2) return;
  for (const key of Object.getOwnPropertyNames(value)) {
    const member: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
    const isCode = typeof member === 'function' || typeof member === 'symbol';
    if (key !== 'constructor' && (isCode || key === 'prototype'))
      add(member, module, [...path, key]);
  }
}
