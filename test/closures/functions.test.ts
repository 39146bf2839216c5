import { createHash } from 'node:crypto';
import { promises as files } from 'node:fs';
import * as nodePath from 'node:path';
import { basename } from 'node:path';
import { parse } from 'acorn';
import picomatch from 'picomatch';
import { expect, onTestFinished, test } from 'vitest';
import { callSite } from '../../mapreduce/closures/source/call-site.ts';
import isStopWord, { lengthOf, missCount } from './fixtures/words.ts';
import { newShipper, pack, Remote, uploads } from './remote.ts';

const remote = new Remote();

test('helpers travel, recursive and mutually recursive ones too', async () => {
  const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));
  function isEven(n: number): boolean {
    return n === 0 || isOdd(n - 1);
  }
  function isOdd(n: number): boolean {
    return n !== 0 && isEven(n - 1);
  }
  expect(await remote.call((n: number) => [factorial(n), isEven(n)], 5)).toEqual([120, false]);
});

test('closures from one factory keep their own values, and inner names shadow outer ones', async () => {
  const n = 100;
  const adder = (n: number) => (x: number) => x + n;
  const [one, two] = [adder(1), adder(2)];
  expect(await remote.call(() => [one(n), two(n)])).toEqual([101, 102]);
});

test('a captured value is read when it is packed', async () => {
  const shipper = newShipper();
  let limit = 1;
  const read = () => limit;
  expect(await remote.callWith(shipper, read)).toBe(1);
  limit = 2;
  expect(await remote.callWith(shipper, read)).toBe(2);
});

test('generators, async functions, defaults, methods and function properties travel', async () => {
  const step = 2;
  const key = 'computed';
  function* evens(end: number, by = step) {
    for (let i = 0; i < end; i += by) yield i;
  }
  const tools = {
    async *[key]() {
      yield step;
    },
    double(x: number) {
      return x * step;
    },
    get four() {
      return this.double(2);
    },
  };
  const tagged = Object.assign(() => 1, { unit: 'kg' });
  const callback = async () => [
    [...evens(5)],
    (await tools.computed().next()).value,
    tools.four,
    tagged.unit,
    evens.name,
  ];
  expect(await remote.call(callback)).toEqual([[0, 2, 4], 2, 4, 'kg', 'evens']);
  expect(await remote.call(tools.double, 4)).toBe(8);
});

test.each([
  [Number, ['12'], 12],
  [String, [12], '12'],
  [Math.max, [1, 3], 3],
  [parseInt, ['ff', 16], 255],
  [JSON.parse, ['[1]'], [1]],
  [Buffer.byteLength, ['é'], 2],
  [basename, ['/a/b'], 'b'],
])('the built-in %o is a callback', async (fn, values, expected) => {
  expect(await remote.call(fn, ...values)).toEqual(expected);
});

test("Node's modules are the executor's own", async () => {
  const path = nodePath;
  const Decoder = TextDecoder;
  const callback = async () => [
    [path].map((module) => module.extname('a.txt')),
    createHash('md5').update('').digest('hex').slice(0, 4),
    (await files.stat('.')).isDirectory(),
    (await import('node:os')).EOL,
    new Decoder().decode(Uint8Array.of(65)),
  ];
  expect(await remote.call(callback)).toEqual([['.txt'], 'd41d', true, '\n', 'A']);
});

test("a module's helpers share its variables, and leave its other exports behind", async () => {
  const callback = () => [lengthOf('ab'), lengthOf('ab'), missCount(), isStopWord('the')];
  expect(await remote.call(callback)).toEqual([2, 2, 1, true]);
  expect(missCount()).toBe(0);
});

test('counters from one factory count apart, and closures over one variable together', async () => {
  const counter = () => {
    let count = 0;
    return () => ++count;
  };
  const [a, b] = [counter(), counter()];
  expect(await remote.call(() => [a(), a(), b()])).toEqual([1, 2, 1]);

  let total = 0;
  const adders: (() => number)[] = [];
  for (const n of [1, 10]) adders.push(() => (total += n));
  expect(await remote.call(() => adders.map((add) => add()))).toEqual([1, 11]);
});

test('packages travel as their folders, which are sent once', async () => {
  const sent: string[] = [];
  const shipper = newShipper({
    async upload(bytes, id) {
      uploads.set(id, bytes);
      sent.push(id);
    },
  });
  const isText = picomatch('*.txt');
  const callback = () => [
    parse('1', { ecmaVersion: 2020 }).type,
    picomatch('*.ts')('a.ts'),
    isText('a.txt'),
  ];
  expect(await remote.callWith(shipper, callback)).toEqual(['Program', true, true]);

  const { blobs } = await pack(shipper, [parse, picomatch]);
  expect(sent).toHaveLength(2);
  expect(blobs).toEqual(sent);
  for (const id of blobs) {
    expect(
      createHash('sha256')
        .update(uploads.get(id) as Uint8Array)
        .digest('hex'),
    ).toBe(id);
  }
});

test('import() and import.meta work inside a callback', async () => {
  const callback = async () => [
    (await import('picomatch')).default('*.ts')('a.ts'),
    (await import('./fixtures/words.ts')).default('a'),
    import.meta.url,
  ];
  expect(await remote.call(callback)).toEqual([true, true, import.meta.url]);
});

declare const addedRate: number;
declare const neverDefined: unknown;

test("the user's globals travel, and an undefined name stays undefined", async () => {
  const global = Object.assign(globalThis, { addedRate: 3, addedUnit: 'kg' });
  onTestFinished(() => {
    for (const name of ['addedRate', 'addedUnit']) Reflect.deleteProperty(global, name);
  });
  const callback = () => [addedRate, (globalThis as typeof global).addedUnit, typeof neverDefined];
  expect(await remote.call(callback)).toEqual([3, 'kg', 'undefined']);
});

test('a handle travels in place of its object', async () => {
  const broadcast = { value: new WeakMap() };
  const shipper = newShipper({
    handleOf: (value) => (value === broadcast ? { id: 7 } : undefined),
  });
  expect(await remote.callWith(shipper, () => broadcast)).toEqual({ revived: { id: 7 } });
});

test('an exception has the frames of the original TypeScript', async () => {
  const line = Number(callSite().replace('functions.test.ts:', ''));
  function check(record: { text?: string }): string {
    return (record.text as string).trim();
  }
  const { frames } = await remote.attempt(newShipper(), () => [{}].map((record) => check(record)));
  expect(frames).toEqual([
    `at check (${import.meta.filename}:${line + 2}:36)`,
    `at ${import.meta.filename}:${line + 4}:84`,
    `at ${import.meta.filename}:${line + 4}:68`,
  ]);
});
