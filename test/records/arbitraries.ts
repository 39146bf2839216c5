import fc from 'fast-check';

const unit = fc.constantFrom(
  '\0',
  '\x01',
  '\x02',
  'a',
  'b',
  '\x7f',
  'é',
  '\uffff',
  '\ue000',
  '😀',
  '\ud83d',
  '\ude00',
);
export const oddString = fc.oneof(
  fc.string({ unit, maxLength: 4 }),
  fc.string({ unit: 'binary', maxLength: 70 }),
);
const name = fc.constantFrom('a', 'b', '1', '__proto__', '');

const scalar = fc.oneof(
  fc.constantFrom(
    undefined,
    null,
    true,
    false,
    0,
    -0,
    1,
    -1,
    Number.NaN,
    Infinity,
    -Infinity,
    2 ** 32,
    1n,
    '1',
  ),
  fc.double(),
  fc.integer(),
  fc.bigInt(),
  fc.bigInt({ min: -300n, max: 300n }),
  oddString,
  fc.date({ noInvalidDate: true }),
  fc.uint8Array({ maxLength: 3 }),
  fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)),
);

const objectOf = (value: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(name, value), { maxLength: 3 }).map((entries) => Object.fromEntries(entries));

export const { key } = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.array(tie('key'), { maxLength: 3 }),
    objectOf(tie('key')),
  ),
}));

export const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.float64Array({ maxLength: 3 }),
    fc.constant(/a.\/b/giu),
    fc.array(tie('value'), { maxLength: 3 }),
    objectOf(tie('value')),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(scalar, tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
  ),
}));

function rank(item: unknown): number {
  if (item === undefined) return 0;
  if (item === null) return 1;
  const kinds = [typeof item === 'boolean', typeof item === 'number', typeof item === 'bigint'];
  return (
    2 +
    [
      ...kinds,
      item instanceof Date,
      typeof item === 'string',
      item instanceof Uint8Array,
      Array.isArray(item),
      true,
    ].indexOf(true)
  );
}

/** The documented order of keys, written plainly. */
export function compareKeys(a, b): number {
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  const parts = (item) => {
    if (typeof item === 'string') return [...item].map((character) => character.codePointAt(0));
    if (Array.isArray(item) || item instanceof Uint8Array) return [...item];
    return Object.keys(item)
      .sort()
      .flatMap((field) => [field, item[field]]);
  };
  if (typeof a !== 'string' && (typeof a !== 'object' || a === null || a instanceof Date))
    return a < b ? -1 : a > b ? 1 : 0;
  const [left, right] = [parts(a), parts(b)];
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const order = compareKeys(left[index], right[index]);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}
