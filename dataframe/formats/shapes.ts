// Inferring a type from JavaScript values, which come from JSON or from an RDD.
import { distinctNames } from '../sql/quoting.ts';
import type { Column, Type } from '../sql/types.ts';
import { readNumber } from './cells.ts';
import { addNumbers, NOT_FINITE, type Numbers, noNumbers, numberType } from './profile.ts';

/** An object with more keys than this is using them as data, and is kept as its JSON. */
const MAX_FIELDS = 1000;
export const MAX_COLUMNS = 10_000;
const MAX_DEPTH = 50;

/** A number of JSON's that a double might round. */
export class LongNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** `null` is the shape of what has only been null. */
export type Shape =
  | null
  /** Values of several kinds are `mixed`, and are kept as text. */
  | { kind: 'BOOLEAN' | 'VARCHAR' | 'BLOB' | 'TIMESTAMP' | 'mixed' }
  | { kind: 'number'; numbers: Numbers }
  | { kind: 'list'; element: Shape }
  | { kind: 'map'; key: Shape; value: Shape }
  | StructShape;

export interface StructShape {
  kind: 'struct';
  fields: Map<string, Shape>;
}

/** A column with the key that it has in the data. SQL cannot tell `a` from `A`, so they may differ. */
export interface KeyedColumn extends Column {
  key?: string;
}

const MIXED: Shape = { kind: 'mixed' };

function kindOf(value: NonNullable<unknown>): NonNullable<Shape>['kind'] {
  if (typeof value === 'string') return 'VARCHAR';
  if (typeof value === 'boolean') return 'BOOLEAN';
  if (typeof value !== 'object' || value instanceof LongNumber) return 'number';
  if (Array.isArray(value) || value instanceof Set) return 'list';
  if (value instanceof Date) return 'TIMESTAMP';
  if (value instanceof Uint8Array) return 'BLOB';
  return value instanceof Map ? 'map' : 'struct';
}

function emptyShape(kind: NonNullable<Shape>['kind']): NonNullable<Shape> {
  if (kind === 'number') return { kind, numbers: noNumbers() };
  if (kind === 'list') return { kind, element: null };
  if (kind === 'map') return { kind, key: null, value: null };
  return kind === 'struct' ? { kind, fields: new Map() } : { kind };
}

/** The shape that also covers a value. It may be the same object, changed. */
export function withValue(known: Shape, value: unknown, depth = 0): Shape {
  if (value === null || value === undefined) return known;
  const kind = kindOf(value);
  const shape = known ?? emptyShape(kind);
  if (shape.kind !== kind || depth > MAX_DEPTH) return MIXED;
  if (shape.kind === 'number') addNumber(shape.numbers, value as number | bigint | LongNumber);
  else if (shape.kind === 'list') {
    for (const element of value as unknown[])
      shape.element = withValue(shape.element, element, depth + 1);
  } else if (shape.kind === 'map') {
    for (const [key, each] of value as Map<unknown, unknown>) {
      shape.key = withValue(shape.key, key, depth + 1);
      shape.value = withValue(shape.value, each, depth + 1);
    }
  } else if (shape.kind === 'struct') {
    const { fields } = shape;
    for (const key of Object.keys(value)) {
      fields.set(
        key,
        withValue(fields.get(key) ?? null, (value as Record<string, unknown>)[key], depth + 1),
      );
    }
    if (fields.size > (depth === 0 ? MAX_COLUMNS : MAX_FIELDS)) return MIXED;
  }
  return shape;
}

function addNumber(numbers: Numbers, value: number | bigint | LongNumber): void {
  if (Number.isSafeInteger(value) && Math.abs(value as number) < 1e15) {
    numbers.whole = Math.max(numbers.whole, 15);
    return;
  }
  const number = readNumber(value instanceof LongNumber ? value.text : String(value), '.');
  // A number of JavaScript's own is a double, whatever it looks like.
  const isInexact = typeof value === 'number' && !Number.isSafeInteger(value);
  addNumbers(
    numbers,
    number ? { ...number, ...(isInexact && { isLong: false, hasFraction: true }) } : NOT_FINITE,
    true,
  );
}

export function mergeShapes(a: Shape, b: Shape, depth = 0): Shape {
  if (!a || !b) return a ?? b;
  if (a.kind === 'number' && b.kind === 'number') addNumbers(a.numbers, b.numbers, true);
  else if (a.kind === 'list' && b.kind === 'list')
    a.element = mergeShapes(a.element, b.element, depth + 1);
  else if (a.kind === 'map' && b.kind === 'map') {
    [a.key, a.value] = [
      mergeShapes(a.key, b.key, depth + 1),
      mergeShapes(a.value, b.value, depth + 1),
    ];
  } else if (a.kind === 'struct' && b.kind === 'struct') {
    for (const [key, shape] of b.fields)
      a.fields.set(key, mergeShapes(a.fields.get(key) ?? null, shape, depth + 1));
    if (a.fields.size > (depth === 0 ? MAX_COLUMNS : MAX_FIELDS)) return MIXED;
  }
  return a.kind === b.kind ? a : MIXED;
}

/** With `sorts`, fields are in order of name, as Spark has those of JSON. */
export function columnsOfShape({ fields }: StructShape, sorts: boolean): KeyedColumn[] {
  const keys = sorts ? [...fields.keys()].sort() : [...fields.keys()];
  return distinctNames(keys).map((name, at) => {
    const type = typeOfShape(fields.get(keys[at]) ?? null, sorts);
    return name === keys[at] ? { name, type } : { name, type, key: keys[at] };
  });
}

function typeOfShape(shape: Shape, sorts: boolean): Type {
  if (!shape || shape.kind === 'mixed') return 'VARCHAR';
  if (shape.kind === 'number') return numberType(shape.numbers) ?? 'VARCHAR';
  if (shape.kind === 'list') return { list: typeOfShape(shape.element, sorts) };
  if (shape.kind === 'map') {
    const key = typeOfShape(shape.key, sorts);
    return {
      key: typeof key === 'string' ? key : 'VARCHAR',
      value: typeOfShape(shape.value, sorts),
    };
  }
  if (shape.kind !== 'struct') return shape.kind;
  return shape.fields.size > 0 ? { fields: columnsOfShape(shape, sorts) } : 'VARCHAR';
}
