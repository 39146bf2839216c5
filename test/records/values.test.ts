import { deepStrictEqual } from 'node:assert';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lineOfPair } from '../../mapreduce/records/lines.ts';
import { OBJECT_FILE_CODEC as codec, ValueCodec } from '../../mapreduce/records/values.ts';
import { value } from './arbitraries.ts';

test('any value comes back exactly', () => {
  fc.assert(
    fc.property(value, (item) => deepStrictEqual(codec.decode(codec.encode(item)), item)),
    { seed: 1, numRuns: 3000 },
  );
});

test('a field named __proto__ stays a field', () => {
  const back = codec.decode(codec.encode(JSON.parse('{"__proto__": {"admin": true}}'))) as {
    admin?: true;
  };
  expect([Object.keys(back), back.admin]).toEqual([['__proto__'], undefined]);
});

test('an instance keeps its class if the class is known, and is refused if not', () => {
  class Point {
    x = 3;
  }
  const known = new ValueCodec({
    idOf: () => 7,
    prototypeOf: (id) => (id === 7 ? Point.prototype : undefined),
  });
  expect(known.decode(known.encode([new Point()]))).toStrictEqual([new Point()]);
  expect(() => codec.encode(new Point())).toThrow('a Point');
  expect(() => codec.encode([Promise.resolve()])).toThrow('mapAsync');
});

test('an instance of a subclass of a built-in is refused, since it would arrive as less', () => {
  class Tally extends Map {}
  class Tags extends Set {}
  class Row extends Array {}
  class Day extends Date {}
  class Pattern extends RegExp {}
  class ParseError extends Error {}
  const known = new ValueCodec({ idOf: () => 7, prototypeOf: () => ParseError.prototype });
  for (const Subclass of [Tally, Tags, Row, Day, Pattern, ParseError])
    expect(() => known.encode([Reflect.construct(Subclass, [])])).toThrow(`a ${Subclass.name}`);
});

test("another realm's built-ins, such as the REPL's, are not taken for subclasses", () => {
  const foreign = runInNewContext('[[1], new Map([[1, 2]]), new Set([3]), new Date(4), /5/]');
  expect(codec.decode(codec.encode(foreign))).toStrictEqual([
    [1],
    new Map([[1, 2]]),
    new Set([3]),
    new Date(4),
    /5/,
  ]);
});

test('an object with no prototype is stored with the tag of any plain object', () => {
  expect(codec.encode(Object.create(null))).toEqual(codec.encode({}));
});

test('the bytes of a stored value do not change between releases', () => {
  const item = [300, -1.5, 'a', 'é', null, { k: true }, new Set([2n])];
  expect(codec.encode(item).toString('hex')).toBe(
    [
      '0a07',
      '04ac02',
      '05bff8000000000000',
      '070161',
      '0802c3a9',
      '01',
      '0b0107016b03',
      '0d0a0106070132',
    ].join(''),
  );
});

test('what JSON would write as {} is refused, however deep it lies', () => {
  expect(() => lineOfPair('a', [1].values())).toThrow('[...values]');
  expect(() => lineOfPair('a', { all: [(function* () {})()] })).toThrow('[...values]');
  expect(() => lineOfPair('a', [Promise.resolve(1)])).toThrow('cannot be or hold a Promise');
  expect(lineOfPair('a', { next: 1, last: null })).toBe('a\t{"next":1,"last":null}');
});

test("a job's output line shows keys and values without loss", () => {
  expect(lineOfPair('a', undefined)).toBe('a');
  expect(lineOfPair(['a', 1], new Map([['n', 2n ** 64n]]))).toBe(
    '["a",1]\t[["n","18446744073709551616"]]',
  );
});
