// Random pipelines over odd keys, each run on a cluster and on plain arrays. Their callbacks may keep
// state or kill their executor, and each action is repeated.
import { randomUUID } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { RDD } from '../../index.ts';
import { connected } from './connected.ts';
import { compare, distinct, has, type Pair, perKey, valuesOf } from './model.ts';

const SEEDS = [1, 2, 3, 4];
/** Set HYRAX_PIPELINES for a longer search. */
const PIPELINES_PER_SEED = Number(process.env.HYRAX_PIPELINES ?? 15);

const { cluster, sc } = await connected();

const ODD_KEYS = [
  [0, -0, 0n, '0', false, ''],
  [1, '1', 1n, true, [1], new Date(1), Uint8Array.of(1)],
  [Number.NaN, null, undefined, 'null', [], {}, [undefined], [null], [[]]],
  [-1, -1n, 0.5, 2 ** 53, 2n ** 64n, -(2n ** 64n), Infinity, -Infinity, 7, 12],
  ['\ud800', '\udc00', '\ufffd', '\uffff', '😀', '\0', '\x01', 'a', 'a\0', 'é', 'e\u0301'],
  ['__proto__', 'constructor', JSON.parse('{"__proto__":1}'), { a: undefined }],
  [{ a: 1, b: [-0] }, { b: [0], a: 1 }, ['a', 'b'], ['ab'], [['a'], 'b'], 'a,b'],
  [Buffer.of(0, 255), Uint8Array.of(0, 255), new Uint8Array(), new Date(-1), [Number.NaN, 1]],
  ['k'.repeat(300), `${'k'.repeat(300)}a`, `${'k'.repeat(300)}b`],
];

type Pairs = RDD<Pair>;
interface Step {
  real(rdd: Pairs, other: Pairs, partitions: number | undefined): Pairs;
  model(pairs: Pair[], other: Pair[]): Pair[];
}

const add = (a: number, b: number) => a + b;
const sum = (values: number[]) => values.reduce(add, 0);
const mix = ([a, b]: [number | null, number | null]) => (3 * (a ?? -5) + (b ?? -7)) % 1000;
const sums = (pairs: Pair[]) => perKey(pairs, [], (values) => [sum(values)]);
const same = (pairs: Pair[]) => pairs;

function joined(keepLeft: boolean, keepRight: boolean): Step['model'] {
  const padded = (values: number[], keep: boolean) =>
    values.length === 0 && keep ? [null] : values;
  return (pairs, other) =>
    perKey(pairs, other, (left, right) =>
      padded(left, keepRight).flatMap((a) => padded(right, keepLeft).map((b) => mix([a, b]))),
    );
}

const STEPS: Record<string, Step> = {
  map: {
    real: (rdd) => rdd.map(([key, value]) => [[key, value % 2], value]),
    model: (pairs) => pairs.map(([key, value]) => [[key, value % 2], value]),
  },
  filter: {
    real: (rdd) => rdd.filter(([, value]) => value % 3),
    model: (pairs) => pairs.filter(([, value]) => value % 3),
  },
  flatMapValues: {
    real: (rdd) => rdd.flatMapValues((value) => [value, 1].slice(0, value % 3)),
    model: (pairs) =>
      pairs.flatMap(([key, value]) => [value, 1].slice(0, value % 3).map((x): Pair => [key, x])),
  },
  mapPartitions: {
    real: (rdd) => rdd.mapPartitions((pairs) => Array.from(pairs, ([, x]): Pair => [x % 4, x])),
    model: (pairs) => pairs.map(([, x]) => [x % 4, x]),
  },
  // State belongs to one task, so the model holds only where one task sees all the records.
  firstOfEach: {
    real(rdd) {
      const seen = new Set<number>();
      return rdd
        .coalesce(1)
        .filter(([, x]) => !seen.has(x) && seen.add(x))
        .map(([, x]) => [x, x]);
    },
    model: (pairs) => [...new Set(pairs.map(([, x]) => x))].map((x) => [x, x]),
  },
  numbered: {
    real(rdd) {
      let count = 0;
      const next = () => count++;
      return rdd.coalesce(1).map(() => [next() % 3, 1]);
    },
    model: (pairs) => pairs.map((_, index) => [index % 3, 1]),
  },
  killExecutor: {
    real(rdd) {
      const mark = join(cluster.dir, randomUUID());
      return rdd.mapValues((value) => {
        if (existsSync(mark)) return value;
        writeFileSync(mark, '');
        return process.kill(process.pid, 'SIGKILL') as never;
      });
    },
    model: same,
  },
  union: { real: (rdd, other) => rdd.union(other), model: (pairs, other) => [...pairs, ...other] },
  cache: { real: (rdd) => rdd.cache(), model: same },
  checkpoint: { real: (rdd) => rdd.checkpoint(), model: same },
  coalesce: { real: (rdd, _, n) => rdd.coalesce(n ?? 1), model: same },
  repartition: { real: (rdd, _, n) => rdd.repartition(n ?? 2), model: same },
  partitionBy: { real: (rdd, _, n) => rdd.partitionBy(n ?? 2), model: same },
  distinct: { real: (rdd, _, n) => rdd.distinct(n), model: distinct },
  rank: {
    real: (rdd, _, n) =>
      rdd
        .sortBy((pair) => pair, { ascending: false }, n)
        .zipWithIndex()
        .map(([[key], index]) => [key, index]),
    model: (pairs) => pairs.toSorted((a, b) => compare(b, a)).map(([key], index) => [key, index]),
  },
  reduceByKey: { real: (rdd, _, n) => rdd.reduceByKey(add, n), model: sums },
  foldByKey: { real: (rdd, _, n) => rdd.foldByKey(0, add, n), model: sums },
  groupByKey: { real: (rdd, _, n) => rdd.groupByKey(n).mapValues(sum), model: sums },
  aggregateByKey: {
    real: (rdd, _, n) =>
      rdd
        .aggregateByKey(
          new Set<number>(),
          (seen, x) => seen.add(x),
          (a, b) => new Set([...a, ...b]),
          n,
        )
        .mapValues((seen) => seen.size),
    model: (pairs) => perKey(pairs, [], (values) => [new Set(values).size]),
  },
  intersection: {
    real: (rdd, other, n) => rdd.intersection(other, n),
    model: (pairs, other) => distinct(pairs.filter((pair) => has(other, pair))),
  },
  subtract: {
    real: (rdd, other, n) => rdd.subtract(other, n),
    model: (pairs, other) => pairs.filter((pair) => !has(other, pair)),
  },
  subtractByKey: {
    real: (rdd, other, n) => rdd.subtractByKey(other, n),
    model: (pairs, other) => perKey(pairs, other, (left, right) => (right.length > 0 ? [] : left)),
  },
  cogroup: {
    real: (rdd, other, n) => rdd.cogroup(other, n).mapValues(([a, b]) => mix([sum(a), sum(b)])),
    model: (pairs, other) => perKey(pairs, other, (a, b) => [mix([sum(a), sum(b)])]),
  },
  join: { real: (rdd, other, n) => rdd.join(other, n).mapValues(mix), model: joined(false, false) },
  leftOuterJoin: {
    real: (rdd, other, n) => rdd.leftOuterJoin(other, n).mapValues(mix),
    model: joined(true, false),
  },
  rightOuterJoin: {
    real: (rdd, other, n) => rdd.rightOuterJoin(other, n).mapValues(mix),
    model: joined(false, true),
  },
  fullOuterJoin: {
    real: (rdd, other, n) => rdd.fullOuterJoin(other, n).mapValues(mix),
    model: joined(true, true),
  },
};

const partitions = fc.integer({ min: 1, max: 5 });
const partitionsOrDefault = fc.option(partitions, { nil: undefined, freq: 3 });

// Keys come from a few families of look-alikes, so that those which must not be confused do meet.
const pipelines = fc.subarray(ODD_KEYS, { minLength: 1, maxLength: 2 }).chain((families) => {
  const key = fc.constantFrom<unknown>(...families.flat());
  const source = fc.record({
    pairs: fc.array(fc.tuple(key, fc.nat(3)), { maxLength: 24, size: 'max' }),
    partitions,
  });
  const step = fc.record({
    name: fc.constantFrom(...Object.keys(STEPS)),
    partitions: partitionsOrDefault,
    /** The second input is a source or the result of an earlier step. */
    other: fc.nat(5),
  });
  return fc.record({
    sources: fc.tuple(source, source),
    steps: fc.array(step, { minLength: 1, maxLength: 4 }),
    key,
    ascending: fc.boolean(),
    sortInto: partitionsOrDefault,
  });
});

function expectAlike(real: unknown[], model: unknown[]) {
  expect(
    compare(real, model),
    `${inspect(real, { depth: 6 })} is not ${inspect(model, { depth: 6 })}`,
  ).toBe(0);
}

test.concurrent.each(SEEDS)('pipelines from seed %i agree with the model', async (seed) => {
  const property = fc.asyncProperty(
    pipelines,
    async ({ sources, steps, key, ascending, sortInto }) => {
      const made = sources.map(({ pairs, partitions }): [Pairs, Pair[]] => [
        sc.parallelize(pairs, partitions),
        pairs,
      ]);
      for (const { name, partitions, other } of steps) {
        const [[rdd, pairs], [otherRdd, otherPairs]] = [
          made[made.length - 1],
          made[other % made.length],
        ];
        const next = STEPS[name].model(pairs, otherPairs);
        // Repeated joins multiply, and the model takes quadratic time.
        if (next.length <= 300) made.push([STEPS[name].real(rdd, otherRdd, partitions), next]);
      }
      const [rdd, pairs] = made[made.length - 1];
      const [collected, sorted, top, found] = await Promise.all([
        rdd.collect(),
        rdd.sortByKey({ ascending }, sortInto).collect(),
        rdd.top(3),
        rdd.lookup(key),
      ]);
      expectAlike(collected.toSorted(compare), pairs.toSorted(compare));
      expectAlike(
        sorted,
        collected.toSorted(([a], [b]) => (ascending ? compare(a, b) : compare(b, a))),
      );
      expectAlike(top, pairs.toSorted((a, b) => compare(b, a)).slice(0, 3));
      expect(found).toEqual(valuesOf(collected, key));
      expectAlike(await rdd.collect(), collected);
    },
  );
  await fc.assert(property, { seed, numRuns: PIPELINES_PER_SEED, endOnFailure: true });
});
