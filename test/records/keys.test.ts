import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteSink, ByteSource } from '../../mapreduce/records/bytes.ts';
import { keyText, readKey, writeKey } from '../../mapreduce/records/keys.ts';
import { compareKeys, key, oddString } from './arbitraries.ts';

const RUNS = { seed: 1, numRuns: 3000 };
const bytesOf = (item: unknown) => Buffer.from(keyText(item), 'latin1');

test.each([
  ['any keys', key],
  ['strings', oddString],
  ['bigints', fc.bigInt({ min: -5000n, max: 5000n })],
  ['numbers', fc.double()],
])('the bytes of %s sort as the keys do', (_, keys) => {
  fc.assert(
    fc.property(keys, keys, (a, b) => {
      expect(Math.sign(Buffer.compare(bytesOf(a), bytesOf(b)))).toBe(
        Math.sign(compareKeys(a, b)) + 0,
      );
    }),
    RUNS,
  );
});

test('no key begins another, so inverted bytes sort the other way', () => {
  fc.assert(
    fc.property(key, key, (a, b) => compareKeys(a, b) === 0 || !keyText(a).startsWith(keyText(b))),
    RUNS,
  );
});

test('a key is read back equal, and is called exact only if nothing was lost', () => {
  const shown = (item: unknown) =>
    JSON.stringify(item, (_, part) => (typeof part === 'bigint' ? `${part}n` : part));
  fc.assert(
    fc.property(key, (item) => {
      const sink = new ByteSink(1);
      const exact = writeKey(sink, item);
      const source = new ByteSource(sink.written());
      const back = readKey(source);
      expect([compareKeys(back, item), source.at]).toEqual([0, sink.length]);
      if (exact) expect(shown(back)).toBe(shown(item));
    }),
    RUNS,
  );
});

test('equality is by value, and types differ', () => {
  expect(keyText(0)).toBe(keyText(-0));
  expect(keyText(Number.NaN)).toBe(keyText(-Number.NaN));
  expect(keyText({ a: 1, b: [2] })).toBe(keyText({ b: [2], a: 1 }));
  expect(keyText(Buffer.from([1]))).toBe(keyText(Uint8Array.of(1)));
  expect(
    new Set([1, '1', 1n, [1], true, new Date(1), null, undefined, '\ud83d', '\ufffd'].map(keyText))
      .size,
  ).toBe(10);
});

test('what cannot be compared by value is refused by name', () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);
  expect(() => keyText(['a', new Map()])).toThrow(/cannot be or hold a Map.*plain objects/);
  expect(() => keyText(new (class Point {})())).toThrow('a Point');
  expect(() => keyText(() => 1)).toThrow('a function');
  expect(() => keyText(cycle)).toThrow('may not contain itself');
});
