import { types } from 'node:util';
import { Refusal, type Trail } from '../refusal.ts';
import type { Described, Part, Properties, Ref, Shape } from '../shipment.ts';
import { ancestryOf, checkOrdinary, checkPublic } from './instances.ts';

/** Gives a value its place in the shipment. What the value holds is described later. */
export type RefOf = (value: unknown, trail: Trail) => Ref;

type Key = string | symbol;

/** Describes an object that is no function. */
export function describeData(value: object, trail: Trail, refOf: RefOf): Part {
  if (types.isProxy(value)) {
    throw new Refusal('is a Proxy and cannot travel. Copy what it holds into a plain object.');
  }
  const prototype = Object.getPrototypeOf(value);
  checkPublic(prototype);
  const [shape, keys] = shapeOf(value, trail, refOf);
  const part: Part = Object.assign(shape, describeProperties(value, keys, trail, refOf));
  const { isBuiltin, base } = ancestryOf(prototype);
  // Node has classes of errors that it does not export, which leaves them as plain errors.
  const isImplied = isBuiltin && (shape.kind !== 'error' || !(base in globalThis));
  if (prototype === null || !isImplied) {
    part.prototype = refOf(prototype, { kind: 'inside', from: trail, step: '.__proto__' });
  } else if (shape.kind === 'error' && base in globalThis) {
    part.prototype = refOf(Reflect.get(globalThis, base).prototype, trail);
  }
  return part;
}

export function describeProperties(
  value: object,
  keys: Key[],
  from: Trail,
  refOf: RefOf,
): Properties {
  const properties: Properties = {};
  for (const key of keys) {
    const trail: Trail = { kind: 'property', from, key };
    const descriptor = descriptorOf(value, key);
    const { enumerable = false, configurable = false, writable = false } = descriptor;
    if (enumerable && configurable && writable && !properties.described) {
      properties.fields ??= [];
      properties.fields.push(refOf(key, trail), refOf(descriptor.value, trail));
      continue;
    }
    const common = { key: refOf(key, trail), enumerable, configurable };
    const described: Described =
      'value' in descriptor
        ? { ...common, writable, value: refOf(descriptor.value, trail) }
        : { ...common, get: refOf(descriptor.get, trail), set: refOf(descriptor.set, trail) };
    properties.described ??= [];
    properties.described.push(described);
  }
  if (!Object.isExtensible(value)) properties.inextensible = true;
  return properties;
}

function descriptorOf(value: object, key: Key): PropertyDescriptor {
  // Newer versions of V8 keep an error's stack behind a native accessor.
  if (key === 'stack' && types.isNativeError(value)) {
    return { value: value.stack, writable: true, configurable: true };
  }
  return Object.getOwnPropertyDescriptor(value, key) ?? {};
}

/** Also gives the keys that the shape does not account for. */
function shapeOf(value: object, from: Trail, refOf: RefOf): [Shape, Key[]] {
  if (Array.isArray(value)) return arrayShape(value, from, refOf);
  if (ArrayBuffer.isView(value)) return [viewShape(value, from, refOf), []];
  const { base } = ancestryOf(Object.getPrototypeOf(value));
  if (base === 'URL' || base === 'URLSearchParams') {
    return [{ kind: 'url', type: base, text: String(value) }, []];
  }

  const keys = Reflect.ownKeys(value);
  if (types.isMap(value)) {
    const inKeys: Trail = { kind: 'inside', from, step: '.keys()' };
    const keysAndValues: Ref[] = [];
    Map.prototype.forEach.call(value, (item, key) => {
      const shown = typeof key === 'string' ? JSON.stringify(key.slice(0, 40)) : '…';
      const trail: Trail = { kind: 'inside', from, step: `.get(${shown})` };
      keysAndValues.push(refOf(key, inKeys), refOf(item, trail));
    });
    return [{ kind: 'map', keysAndValues }, keys];
  }
  if (types.isSet(value)) {
    const trail: Trail = { kind: 'inside', from, step: '.values()' };
    const items = Array.from(Set.prototype.values.call(value), (item) => refOf(item, trail));
    return [{ kind: 'set', items }, keys];
  }
  if (types.isNativeError(value)) return [{ kind: 'error' }, keys];
  if (types.isDate(value) || types.isRegExp(value) || types.isArrayBuffer(value)) {
    return [{ kind: 'cloned', value: structuredClone(value) }, keys];
  }
  if (types.isBoxedPrimitive(value) && !types.isSymbolObject(value)) {
    return [{ kind: 'cloned', value }, []];
  }
  checkOrdinary(value);
  return [{ kind: 'object' }, keys];
}

function arrayShape(array: unknown[], from: Trail, refOf: RefOf): [Shape, Key[]] {
  const { length } = array;
  // Own keys list the indexes first, then `length`, then the rest.
  const keys = Reflect.ownKeys(array);
  const items: Ref[] = [];
  if (keys[length] !== 'length' || !Object.isExtensible(array)) {
    return [{ kind: 'array', length, items }, keys];
  }
  for (let key = 0; key < length; key++) {
    items.push(refOf(array[key], { kind: 'property', from, key }));
  }
  return [{ kind: 'array', length, items }, keys.slice(length + 1)];
}

/** A view of part of a buffer takes only its own bytes: a small Buffer lies in a pool of others'. */
function viewShape(view: ArrayBufferView, from: Trail, refOf: RefOf): Shape {
  const { buffer, byteOffset, byteLength } = view;
  const isWhole = byteLength === buffer.byteLength;
  const own = isWhole ? buffer : buffer.slice(byteOffset, byteOffset + byteLength);
  return {
    kind: 'view',
    type: ancestryOf(Object.getPrototypeOf(view)).base,
    buffer: refOf(own, { kind: 'property', from, key: 'buffer' }),
  };
}
