// What the operators mean, on plain arrays. It shares no code with the engine.

export type Pair = [key: unknown, value: number];

const TYPES = [
  'undefined',
  'null',
  'boolean',
  'number',
  'bigint',
  'date',
  'string',
  'bytes',
  'array',
  'object',
];

function typeOf(key: unknown) {
  if (key === null) return 'null';
  if (key instanceof Date) return 'date';
  if (key instanceof Uint8Array) return 'bytes';
  return Array.isArray(key) ? 'array' : typeof key;
}

function partsOf(key: unknown): unknown[] | undefined {
  switch (typeOf(key)) {
    case 'string':
      return Array.from(key as string, (character) => character.codePointAt(0));
    case 'date':
      return [Number(key)];
    case 'bytes':
    case 'array':
      return [...(key as unknown[])];
    case 'object':
      return Object.entries(key as object).sort(([a], [b]) => (a < b ? -1 : 1));
    default:
      return undefined;
  }
}

/** The documented order of keys. Those for which it gives 0 are the same key. */
export function compare(a: unknown, b: unknown): number {
  const byType = TYPES.indexOf(typeOf(a)) - TYPES.indexOf(typeOf(b));
  if (byType !== 0) return byType;
  const [left, right] = [partsOf(a), partsOf(b)];
  if (!left || !right) {
    if (Number.isNaN(a) || Number.isNaN(b)) return +Number.isNaN(a) - +Number.isNaN(b);
    return a === b ? 0 : (a as number) < (b as number) ? -1 : 1;
  }
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const order = compare(left[index], right[index]);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

export function has(items: unknown[], wanted: unknown) {
  return items.some((item) => compare(item, wanted) === 0);
}

export function distinct<Item>(items: Item[]) {
  return items.filter((item, index) => !has(items.slice(0, index), item));
}

export function valuesOf(pairs: Pair[], wanted: unknown) {
  return pairs.filter(([key]) => compare(key, wanted) === 0).map(([, value]) => value);
}

/** What `fn` makes of the values of each key on either side. */
export function perKey(
  lefts: Pair[],
  rights: Pair[],
  fn: (left: number[], right: number[]) => number[],
) {
  return distinct([...lefts, ...rights].map(([key]) => key)).flatMap((key) =>
    fn(valuesOf(lefts, key), valuesOf(rights, key)).map((value): Pair => [key, value]),
  );
}
