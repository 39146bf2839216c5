import { createRequire, Module } from 'node:module';
import { types } from 'node:util';
import { sourceOf } from '../source/literal.ts';

const { cache: requireCache } = createRequire(import.meta.url);

/** An ES module's namespace, or what a compiler or vitest puts in its place. */
export function isNamespace(value: object): boolean {
  if (types.isModuleNamespaceObject(value)) return true;
  const own = (key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(value, key)?.value;
  if (types.isProxy(value)) return Reflect.get(value, Symbol.toStringTag) === 'Module';
  return own(Symbol.toStringTag) === 'Module' || own('__esModule') === true || wrapsCommonJs(value);
}

/**
 * Whether it is enough to send these members of a module. Otherwise one helper would bring along
 * all that its module exports, perhaps a socket.
 */
export function canSendOnly(members: Set<string>, value: object): boolean {
  if (isNamespace(value)) return true;
  if (value instanceof Module) return members.size === 1 && members.has('exports');
  const isSelfContained = (key: string): boolean => {
    const descriptor = Object.getOwnPropertyDescriptor(value, key);
    if (!descriptor || !('value' in descriptor)) return false;
    const source = typeof descriptor.value === 'function' ? sourceOf(descriptor.value) : '';
    return /^class\b/.test(source) || !/\bthis\b/.test(source);
  };
  if (types.isProxy(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  return [...members].every(isSelfContained) && isCommonJs(value);
}

/** esbuild's `__toESM` copies the members of a CommonJS module behind getters. */
function wrapsCommonJs(value: object): boolean {
  const wrapped: unknown = Object.getOwnPropertyDescriptor(value, 'default')?.value;
  if (Object(wrapped) !== wrapped) return false;
  if (Object.getPrototypeOf(value) !== Object.getPrototypeOf(wrapped)) return false;
  const keys = Object.getOwnPropertyNames(wrapped).filter((key) => key !== 'default');
  return keys.length > 0 && keys.every((key) => Object.getOwnPropertyDescriptor(value, key)?.get);
}

function isCommonJs(value: object): boolean {
  return Object.values(requireCache).some((module) => module?.exports === value);
}
