import { expect, test } from 'vitest';
import type { ClassTable } from '../../mapreduce/closures/classes.ts';
import { newShipper, pack, Remote } from './remote.ts';

/** The Receiver's table, which the test executor makes a global. */
declare const classes: ClassTable;

const remote = new Remote();

class Shape {
  static made = 0;
  constructor() {
    Shape.made++;
  }
  describe(): string {
    return 'shape';
  }
}

class Square extends Shape {
  side: number;
  constructor(side: number) {
    super();
    this.side = side;
  }
  get area(): number {
    return this.side ** 2;
  }
  override describe(): string {
    return `square ${super.describe()}`;
  }
}

test('a hierarchy travels with its instances, getters and present static values', async () => {
  const square = new Square(3);
  const callback = () => [
    square.area,
    square instanceof Shape,
    new Square(1).describe(),
    Shape.made,
  ];
  expect(await remote.call(callback)).toEqual([9, true, 'square shape', Shape.made + 1]);
});

test('static initializers, mixins and computed names are not evaluated again', async () => {
  let runs = 0;
  const hidden = Symbol('hidden');
  const named = (Base: typeof Shape) => class extends Base {};
  class Token extends named(Shape) {
    static #next = ++runs;
    static readonly ZERO = new Token();
    static {
      runs++;
    }
    static take(): number {
      return Token.#next++;
    }
    *[Symbol.iterator]() {
      yield 1;
    }
    [hidden]() {
      return 'found';
    }
  }
  Token.take();
  const callback = () => [
    Token.take(),
    [...Token.ZERO],
    Token.ZERO[hidden](),
    Token.ZERO instanceof Shape,
  ];
  expect(await remote.call(callback)).toEqual([2, [1], 'found', true]);
});

test('subclasses of built-ins and constructor functions travel', async () => {
  class Bag extends Map<string, number> {
    count(key: string): number {
      return this.get(key) ?? 0;
    }
  }
  class ParseError extends SyntaxError {}
  function Old(this: { n: number }) {
    this.n = 4;
  }
  Old.prototype.twice = function () {
    return this.n * 2;
  };
  const [bag, error, old] = [
    new Bag([['a', 2]]),
    new ParseError('bad'),
    Reflect.construct(Old, []),
  ];
  const callback = () => [
    bag.count('a'),
    error instanceof ParseError,
    error.message,
    old.twice(),
    old instanceof Old,
  ];
  expect(await remote.call(callback)).toEqual([2, true, 'bad', 8, true]);
});

test('an instance with #private fields is made again, and cannot be a record', async () => {
  class Secret {
    #value = 7;
    double(): void {
      this.#value *= 2;
    }
    reveal(): number {
      return this.#value;
    }
  }
  const secret = new Secret();
  secret.double();
  expect(await remote.call(() => [new Secret().reveal(), secret.reveal()])).toEqual([7, 14]);
  await expect(
    remote.call(
      (
        (given) => () =>
          given.reveal()
      )(new Secret()),
    ),
  ).rejects.toThrow(
    'the callback uses `given`, which is an instance of Secret, whose #private fields cannot',
  );
  expect(() => newShipper().classes.idOf(Secret.prototype)).toThrow(/Secret, whose #private/);
});

test('a class named by a record goes with every later shipment, under the same id', async () => {
  const shipper = newShipper();
  const id = shipper.classes.idOf(Square.prototype) as number;
  expect(shipper.classes.prototypeOf(id)).toBe(Square.prototype);
  const callback = () =>
    Object.assign(Object.create(classes.prototypeOf(id) as object), { side: 4 }).area;
  await pack(shipper, 'a shipment that this executor misses');
  expect(await remote.callWith(shipper, callback)).toBe(16);
});

test('a class first met in a callback has the same id on both sides', async () => {
  const shipper = newShipper();
  const id = await remote.callWith(shipper, () => classes.idOf(Square.prototype));
  expect(shipper.classes.prototypeOf(id as number)).toBe(Square.prototype);
});

test('a class keeps its identity across shipments, and sees the newest captured values', async () => {
  const shipper = newShipper();
  let rate = 1;
  class Price {
    total(): number {
      return rate;
    }
  }
  await remote.callWith(shipper, () => Reflect.set(process, 'cached', new Price()));
  rate = 2;
  const callback = () => {
    const cached = Reflect.get(process, 'cached');
    return [cached instanceof Price, cached.total()];
  };
  expect(await remote.callWith(shipper, callback)).toEqual([true, 2]);
});

test('native classes have no id', () => {
  const { classes } = newShipper();
  class Bag extends Map {}
  for (const native of [Object, Map, Promise, URL, Buffer, Bag]) {
    expect(classes.idOf(native.prototype)).toBeUndefined();
  }
});

test('a class that cannot travel fails one shipment, not all later ones', async () => {
  const shipper = newShipper();
  const pending = Promise.resolve();
  class Waiter {
    wait(): Promise<void> {
      return pending;
    }
  }
  shipper.classes.idOf(Waiter.prototype);
  await expect(remote.callWith(shipper, () => 1)).rejects.toThrow(
    'the class Waiter uses `pending`',
  );
  expect(await remote.callWith(shipper, () => 1)).toBe(1);
});

test('a known class still shares an assigned variable with the helpers of a later shipment', async () => {
  const shipper = newShipper();
  let table: number[] | undefined;
  function load(): void {
    table ??= [1, 2];
  }
  function fail(): never {
    throw new Error(`${table}`);
  }
  class Lookup {
    size(): number | undefined {
      return table?.length;
    }
  }
  expect(await remote.callWith(shipper, () => new Lookup().size())).toBeUndefined();
  const loaded = () => [load(), new Lookup().size()];
  expect(await remote.callWith(shipper, loaded)).toEqual([undefined, 2]);
  const { error, frames } = await remote.attempt(shipper, () => [load(), fail()]);
  expect(error).toContain('Error: 1,2');
  expect(frames?.[0]).toMatch(/^at fail \(.*classes\.test\.ts:\d+:11\)$/);
});
