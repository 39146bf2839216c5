import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Receiver } from '../../mapreduce/closures/executor/receiver.ts';
import { PackageInstaller } from '../../mapreduce/packages/installer.ts';
import { newShipper, pack, Remote } from './remote.ts';

const remote = new Remote();

async function roundTrip<T>(value: T): Promise<T> {
  const { bytes } = await pack(newShipper(), value);
  const receiver = new Receiver({
    blobPath: String,
    packages: new PackageInstaller('', String),
    revive: String,
    inBackground: (work) => work(),
    warn: console.warn,
  });
  return (await receiver.revive(await receiver.load(bytes))).root(0) as T;
}

test('any data arrives equal', async () => {
  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  await fc.assert(
    fc.asyncProperty(anything, async (value) => {
      expect(await roundTrip(value)).toStrictEqual(value);
    }),
  );
});

test("Node's own kinds of data keep their type", async () => {
  const pattern = Object.assign(/a/gy, { lastIndex: 2 });
  const error = new RangeError('far', { cause: 1 });
  const values = [
    Buffer.from('abc'),
    new URL('https://example.com/?q=1'),
    pattern,
    error,
    /(?<x>a)/.exec('a'),
  ];
  const copies = await roundTrip(values);
  expect(copies).toStrictEqual(values);
  expect(copies[2]).toHaveProperty('lastIndex', 2);
  expect(copies[3]).toHaveProperty('stack', error.stack);
  expect((copies[0] as Buffer).buffer.byteLength).toBe(3);
});

test('cycles, shared objects, shared buffers and symbols keep their identity', async () => {
  const key = Symbol('key');
  const bytes = new Uint8Array(4);
  const ring = new Map<unknown, unknown>();
  ring.set(ring, { [key]: Symbol.for('known') });
  const copy = await roundTrip({ key, ring, bytes, words: new Uint32Array(bytes.buffer) });
  expect(copy.ring.get(copy.ring)).toEqual({ [copy.key]: Symbol.for('known') });
  expect(copy.words.buffer).toBe(copy.bytes.buffer);
});

test('a key named __proto__ stays a key, and a frozen object frozen', async () => {
  const copy = await roundTrip([
    JSON.parse('{"__proto__": {"a": 1}}'),
    Object.freeze([1, { b: 2 }]),
  ]);
  expect(Object.entries(copy[0])).toEqual([['__proto__', { a: 1 }]]);
  expect(copy[0].a).toBeUndefined();
  expect(copy[1]).toEqual([1, { b: 2 }]);
  expect(Object.isFrozen(copy[1])).toBe(true);
});

test("captured arguments and environment are the driver's", async () => {
  const { argv, env } = process;
  expect(await remote.call(() => [argv, env.PATH])).toEqual([argv, env.PATH]);
});

test('a long chain does not overflow the stack', async () => {
  interface Link {
    next?: Link;
  }
  let chain: Link = {};
  for (let i = 0; i < 200_000; i++) chain = { next: chain };
  const measure = () => {
    let length = 0;
    for (let link = chain; link.next; link = link.next) length++;
    return length;
  };
  expect(await remote.call(measure)).toBe(200_000);
});
