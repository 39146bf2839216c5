import { types } from 'node:util';
import { builtinFor, searchBuiltins } from './builtins.ts';
import { className, type InstanceState, ownerOf, privateInstance } from './classes.ts';
import { inspector } from './inspector.ts';
import { sourceOf } from './literal.ts';
import { MAKE_IT_THERE, Refusal } from './refusal.ts';
import { rewrite } from './rewrite.ts';
import { scriptAt } from './script.ts';

/** What a chain of prototypes tells about the objects that inherit from it. */
export interface Lineage {
  /** The name of the nearest built-in class in the chain. */
  base: string;
  isBuiltin: boolean;
  hasPrivateMembers: boolean;
}

const NO_LINEAGE: Lineage = { base: 'Object', isBuiltin: true, hasPrivateMembers: false };

const REMEDIES: [RegExp, string][] = [
  [/^Promise$/, 'Await it first, and use its value.'],
  [/^Weak(Map|Set)$/, `Its entries cannot be listed: use a Map or a Set. ${MAKE_IT_THERE}`],
  [/^WeakRef$/, 'Use the object that it refers to.'],
  [/Iterator$|Generator$/, 'Spread it into an array first.'],
  [
    /^SharedArrayBuffer$/,
    'Nodes share no memory: copy it to an ArrayBuffer, or use an accumulator.',
  ],
  [
    /Socket|Server|Stream|Agent|FileHandle|ChildProcess|Worker|Readable|Writable/,
    'It belongs to this process: open one for each partition inside mapPartitions.',
  ],
];

const lineages = new WeakMap<object, Lineage>();

export function lineageOf(prototype: object | null): Lineage {
  if (prototype === null) return NO_LINEAGE;
  let lineage = lineages.get(prototype);
  if (!lineage) {
    lineage = trace(prototype);
    lineages.set(prototype, lineage);
  }
  return lineage;
}

export function stateOf(prototype: object): InstanceState {
  const { base, isBuiltin, hasPrivateMembers } = lineageOf(prototype);
  if (isBuiltin || !/^Object$|Error$/.test(base)) return 'native';
  return hasPrivateMembers ? 'private' : 'public';
}

/** Throws a Refusal unless the object's properties are all there is to it. */
export function checkOrdinary(value: object): void {
  const { base } = lineageOf(Object.getPrototypeOf(value));
  // `Child.prototype = Object.create(Error.prototype)` makes errors that are ordinary objects.
  if (/^Object$|Error$/.test(base) && !types.isExternal(value)) return;
  const remedy = REMEDIES.find(([pattern]) => pattern.test(base))?.[1] ?? MAKE_IT_THERE;
  const name = className(value);
  const kind =
    name === base || !/^[A-Z]/.test(name) || name === 'Object' ? base : `${name} (${base})`;
  throw new Refusal(`is ${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind} and cannot travel. ${remedy}`);
}

export function checkPublic(prototype: object | null): void {
  if (prototype && lineageOf(prototype).hasPrivateMembers) {
    throw new Refusal(`is ${privateInstance(prototype)}`);
  }
}

function trace(prototype: object): Lineage {
  const owner = ownerOf(prototype);
  if (owner && isPlatformFunction(owner)) {
    // Teaches the index the realm of the class, so that `prototype` is recognised from now on.
    searchBuiltins(owner);
    return { ...NO_LINEAGE, base: className(prototype) };
  }
  // Iterators and generators have no constructor, only a tag and a native `next`.
  const {
    next,
    [Symbol.toStringTag]: tag,
  }: Record<string | symbol, PropertyDescriptor | undefined> = Object.getOwnPropertyDescriptors(
    prototype,
  ) as Record<string | symbol, PropertyDescriptor>;
  if (tag && typeof next?.value === 'function' && isPlatformFunction(next.value)) {
    return { ...NO_LINEAGE, base: String(tag.value) };
  }

  const inherited = lineageOf(Object.getPrototypeOf(prototype));
  const source = owner ? sourceOf(owner) : '';
  const declaresPrivate = source.includes('#') && rewrite(source).hasPrivateInstanceMembers;
  return {
    base: inherited.base,
    isBuiltin: false,
    hasPrivateMembers: inherited.hasPrivateMembers || declaresPrivate,
  };
}

function isPlatformFunction(fn: object): boolean {
  if (builtinFor(fn)) return true;
  const { location } = inspector().internalsOf(fn);
  return (location && scriptAt(location)?.owner) === 'node' || !location;
}
