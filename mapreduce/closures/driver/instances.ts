import { types } from 'node:util';
import { className, type InstanceState, ownerOf, privateInstance } from '../classes.ts';
import { MAKE_IT_THERE, Refusal } from '../refusal.ts';
import { inspector } from '../source/inspector.ts';
import { sourceOf } from '../source/literal.ts';
import { scriptAt } from '../source/loaded.ts';
import { rewrite } from '../source/rewrite.ts';
import { builtinFor, searchBuiltins } from './builtins.ts';

/** What a chain of prototypes tells about the objects that inherit from it. */
export interface Ancestry {
  /** The name of the nearest built-in class in the chain. */
  base: string;
  isBuiltin: boolean;
  hasPrivateMembers: boolean;
}

const NO_ANCESTRY: Ancestry = { base: 'Object', isBuiltin: true, hasPrivateMembers: false };

const REMEDIES: [RegExp, string][] = [
  [/^Promise$/, 'Await it first, and use its value.'],
  [/^Weak(Map|Set)$/, `Its entries cannot be listed: use a Map or a Set. ${MAKE_IT_THERE}`],
  [/^WeakRef$/, 'Use the object that it refers to.'],
  [/Iterator( Helper)?$|Generator$/, 'Spread it into an array first.'],
  [
    /^SharedArrayBuffer$/,
    'Nodes share no memory: copy it to an ArrayBuffer, or use an accumulator.',
  ],
  [
    /Socket|Server|Stream|Agent|FileHandle|ChildProcess|Worker|Readable|Writable/,
    'It belongs to this process: open one in each executor with sc.perExecutor(() => …).',
  ],
];

const ancestries = new WeakMap<object, Ancestry>();

export function ancestryOf(prototype: object | null): Ancestry {
  if (prototype === null) return NO_ANCESTRY;
  let ancestry = ancestries.get(prototype);
  if (!ancestry) {
    ancestry = trace(prototype);
    ancestries.set(prototype, ancestry);
  }
  return ancestry;
}

export function stateOf(prototype: object): InstanceState {
  if (typeof prototype === 'function') return 'public';
  const { base, isBuiltin, hasPrivateMembers } = ancestryOf(prototype);
  if (isBuiltin || !/^Object$|Error$/.test(base)) return 'native';
  return hasPrivateMembers ? 'private' : 'public';
}

/** Throws a Refusal unless the object's properties are all there is to it. */
export function checkOrdinary(value: object): void {
  const { base } = ancestryOf(Object.getPrototypeOf(value));
  // `Child.prototype = Object.create(Error.prototype)` makes errors that are ordinary objects.
  if (/^Object$|Error$/.test(base) && !types.isExternal(value)) return;
  const remedy = REMEDIES.find(([pattern]) => pattern.test(base))?.[1] ?? MAKE_IT_THERE;
  const name = className(value);
  // From Node 22 on, every built-in iterator inherits the constructor Iterator.
  const saysNoMore = [base, 'Object', 'Iterator'].includes(name) || !/^[A-Z]/.test(name);
  const kind = saysNoMore ? base : `${name} (${base})`;
  throw new Refusal(`is ${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind} and cannot travel. ${remedy}`);
}

export function checkPublic(prototype: object | null): void {
  if (prototype && ancestryOf(prototype).hasPrivateMembers) {
    throw new Refusal(`is ${privateInstance(prototype)} ${MAKE_IT_THERE}`);
  }
}

function trace(prototype: object): Ancestry {
  const owner = ownerOf(prototype);
  if (owner && isPlatformFunction(owner)) {
    // Teaches the index the realm of the class, so that `prototype` is recognised from now on.
    searchBuiltins(owner);
    return { ...NO_ANCESTRY, base: className(prototype) };
  }
  // Iterators and generators have no constructor, only a tag and a native `next`.
  const {
    next,
    [Symbol.toStringTag]: tag,
  }: Record<string | symbol, PropertyDescriptor | undefined> = Object.getOwnPropertyDescriptors(
    prototype,
  ) as Record<string | symbol, PropertyDescriptor>;
  if (tag && typeof next?.value === 'function' && isPlatformFunction(next.value)) {
    return { ...NO_ANCESTRY, base: String(tag.value) };
  }

  const inherited = ancestryOf(Object.getPrototypeOf(prototype));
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
