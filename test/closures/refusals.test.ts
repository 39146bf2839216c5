import { Socket } from 'node:net';
import { promisify } from 'node:util';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { HyraxError } from '../../protocol/errors.ts';
import { newShipper, pack } from './remote.ts';

async function refusalOf(value: unknown, shipper = newShipper()): Promise<string> {
  const error = await pack(shipper, value).catch((error) => error);
  expect(error).toMatchObject({ name: 'HyraxError', code: 'EINVAL' });
  return error.message;
}

test('a refusal gives the way to the value, and the remedy', async () => {
  const db = { pool: [new Socket()] };
  const lookup = () => db.pool;
  expect((await refusalOf(() => lookup())).replace(/:\d+/, ':LINE')).toBe(
    'the callback uses `lookup`, which uses `db.pool[0]`, which is a Socket and cannot travel. ' +
      'It belongs to this process: open one in each executor with sc.perExecutor(() => …). ' +
      'It is made at refusals.test.ts:LINE, and tasks do not run that again, because it uses node:net.',
  );
});

test.each([
  ['a promise', Promise.resolve(), /a Promise .* Await it/],
  ['a WeakMap', new WeakMap(), /a WeakMap .* use a Map/],
  ['a running generator', (function* () {})(), /a Generator .* Spread it/],
  ['an iterator', new Set().values(), /a Set Iterator .* Spread it/],
  ['a proxy', new Proxy({}, {}), /a Proxy/],
  ['a bound function', Math.max.bind(null, 0), /a bound function .* arrow function/],
  ['a function that Node made', promisify(() => {}), /made by Node .* inside the callback/],
  ['a formatter', new Intl.NumberFormat(), /a NumberFormat .* inside the callback/],
  ['shared memory', new Int32Array(new SharedArrayBuffer(4)), /a SharedArrayBuffer/],
])('%s is refused', async (_, thing, reason) => {
  const message = await refusalOf(() => thing);
  expect(message).toContain('the callback uses `thing');
  expect(message).toMatch(reason);
});

test('a callback that assigns to a captured variable is pointed to accumulators', async () => {
  let total = 0;
  const callbacks = [
    () => total++,
    (n: number) => (total += n),
    (pair: number[]) => ([total] = pair),
    (all: number[]) => all.map((n) => (total = n)),
    { nested: () => total-- },
  ];
  for (const callback of callbacks) {
    expect(await refusalOf(callback)).toMatch(/assigns to `total`.*accumulator/);
  }
});

test('an arrow function may not use the `this` or the `super` around it', async () => {
  class Job extends Object {
    limit = 1;
    withThis() {
      return (n: number) => n > this.limit;
    }
    withSuper() {
      return () => super.toString();
    }
  }
  expect(await refusalOf(new Job().withThis())).toContain('`const { limit } = this`');
  expect(await refusalOf(new Job().withSuper())).toContain('uses `super`');
});

test('a constant that is not yet initialized is refused', async () => {
  const message = await refusalOf(() => late);
  const late = [1];
  expect(message).toContain('uses `late` before it is initialized');
});

test('a module with a computed name is refused', async () => {
  expect(await refusalOf((name: string) => import(name))).toContain(
    'import() with a computed name',
  );
});

test('what a native addon has made is not made again', async () => {
  const db = new Database();
  expect(await refusalOf(() => db)).toMatch(/uses better-sqlite3, which has a native addon/);
});

test('a refusal by handleOf is given the name of the variable', async () => {
  const rdd = {};
  const handleOf = (value: object) => {
    if (value === rdd) throw new HyraxError('EINVAL', 'Collect it first.');
  };
  expect(await refusalOf(() => rdd, newShipper({ handleOf }))).toBe(
    'the callback uses `rdd`, which cannot travel: Collect it first.',
  );
});

test('look-alike closures that share state are refused rather than merged', async () => {
  const tally = () => {
    let count = 0;
    return { add: () => count++, read: () => count };
  };
  const both = [tally(), tally()];
  expect(await refusalOf(() => both)).toContain('more than one is called `count`');
});

test('a refusal does not lead into the inside of a package', async () => {
  const holding = (schema: unknown) => () => schema;
  expect(await refusalOf(holding(z.object({ name: z.string() })))).toMatch(
    /^the callback uses `schema[^`]*`, which was made by a package.* inside the callback/,
  );
});
