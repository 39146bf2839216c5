// Programs from Spark courses, with the results that Spark gives for them on four partitions.
import { describe, expect, test } from 'vitest';
import type { RDD } from '../../index.ts';
import { MOBY_DICK, TEST_DATA } from '../support/data.ts';
import { connected, inOrder, upTo } from './connected.ts';

const { sc } = await connected();
const of = <Item>(...items: Item[]) => sc.parallelize(items, 4);
const all = async <Item>(rdd: RDD<Item>) => inOrder(await rdd.collect());
const sizes = (rdd: RDD<unknown>) =>
  rdd
    .glom()
    .map((records) => records.length)
    .collect();

describe.concurrent('lists', () => {
  test('squares and sums', async () => {
    expect(
      await of(0, 1, 2)
        .map((x) => x * x)
        .collect(),
    ).toEqual([0, 1, 4]);
    expect(await of(0, 1, 2).reduce((a, b) => a + b)).toBe(3);
    expect(
      await sc
        .range(4, 4)
        .map((x) => x * x)
        .reduce((a, b) => a + b),
    ).toBe(14);
  });

  test('the shortest word, and the last among the longest', async () => {
    const words = of('this', 'is', 'the', 'best', 'mac', 'ever');
    expect(await words.reduce((a, b) => (a.length < b.length ? a : b))).toBe('is');
    const longest = words.reduce((a, b) => {
      if (a.length !== b.length) return a.length > b.length ? a : b;
      return a.localeCompare(b) > 0 ? a : b;
    });
    expect(await longest).toBe('this');
  });

  test('a sum and a count together', async () => {
    const totals = of(1, 2, 3).map((x) => [x, 1]);
    expect(await totals.reduce((a, b) => [a[0] + b[0], a[1] + b[1]])).toEqual([6, 3]);
  });

  test('a million numbers', async () => {
    const numbers = sc.parallelize(
      upTo(1e6).map((index) => (index % 4) + 1),
      4,
    );
    expect(await numbers.count()).toBe(1_000_000);
    expect(await numbers.first()).toBe(1);
    expect(await numbers.take(5)).toEqual([1, 2, 3, 4, 1]);
    expect(await numbers.filter((x) => x > 3).count()).toBe(250_000);
  });

  test('sets', async () => {
    const a = of(1, 1, 2, 3);
    const both = a.union(of<string | number>('a', 'b', 1));
    expect(await all(of(1, 1, 2, 2, 3, 3).distinct())).toEqual([1, 2, 3]);
    expect(await both.collect()).toEqual([1, 1, 2, 3, 'a', 'b', 1]);
    expect(await all(both.distinct())).toEqual(['a', 'b', 1, 2, 3]);
    expect(await all(a.intersection(of(1, 1, 2, 5)))).toEqual([1, 2]);
    expect(await all(a.subtract(of(1, 1, 2, 5)))).toEqual([3]);
    const pairs = await all(a.cartesian(of('a', 'b')));
    expect(pairs.join(' ')).toBe('1,a 1,a 1,b 1,b 2,a 2,b 3,a 3,b');
  });

  test('a million cosines', async () => {
    const cosines = sc.range(1e6, 4).map(Math.cos);
    expect(await cosines.reduce((a, b) => a + b)).toBeCloseTo(-0.28870546796, 10);
    expect(await cosines.sum()).toBeCloseTo(-0.28870546796, 10);
    expect(await cosines.filter((x) => x > 0).count()).toBe(500_000);
  });

  test('a filter unbalances partitions, and repartition evens them', async () => {
    const pairs = sc
      .range(1e6, 4)
      .map((x) => [x, x])
      .partitionBy(10);
    expect(await sizes(pairs)).toEqual(Array(10).fill(100_000));
    const fifths = pairs.filter(([key]) => key % 5 === 0);
    expect(await sizes(fifths)).toEqual([100_000, 0, 0, 0, 0, 100_000, 0, 0, 0, 0]);
    expect(await sizes(fifths.repartition(10))).toEqual(Array(10).fill(20_000));
  });
});

describe.concurrent('pairs', () => {
  const pairs = (text: string): RDD<[number, number]> => sc.parallelize(JSON.parse(text), 4);
  const p = pairs('[[1,2],[2,4],[2,6]]');
  const left = pairs('[[1,2],[2,1],[2,2]]');
  const right = pairs('[[2,5],[3,1]]');

  test.each<[string, RDD<unknown>, string]>([
    ['reduceByKey', p.reduceByKey((a, b) => a + b), '[[1,2],[2,10]]'],
    ['groupByKey', p.groupByKey(), '[[1,[2]],[2,[4,6]]]'],
    ['mapValues', p.mapValues((x) => 2 * x), '[[1,4],[2,8],[2,12]]'],
    ['flatMapValues', p.flatMapValues((x) => [x, x + 1]), '[[1,2],[1,3],[2,4],[2,5],[2,6],[2,7]]'],
    ['subtractByKey', left.subtractByKey(right), '[[1,2]]'],
    ['join', left.join(right), '[[2,[1,5]],[2,[2,5]]]'],
    ['leftOuterJoin', left.leftOuterJoin(right), '[[1,[2,null]],[2,[1,5]],[2,[2,5]]]'],
    ['rightOuterJoin', left.rightOuterJoin(right), '[[2,[1,5]],[2,[2,5]],[3,[null,1]]]'],
    ['fullOuterJoin', left.fullOuterJoin(right), '[[1,[2,null]],[2,[1,5]],[2,[2,5]],[3,[null,1]]]'],
  ])('%s', async (_name, rdd, expected) => {
    expect(await all(rdd)).toEqual(JSON.parse(expected));
  });

  test('countByKey, collectAsMap and lookup', async () => {
    expect(await p.countByKey()).toEqual(new Map().set(1, 1).set(2, 2));
    expect(await p.collectAsMap()).toEqual(new Map().set(1, 2).set(2, 6));
    expect(await p.lookup(2)).toEqual([4, 6]);
  });

  test('means with combineByKey', async () => {
    const means = async (values: Record<string, number[]>, partitions: number) => {
      const records = Object.entries(values).flatMap(([key, list]) =>
        list.map((value): [string, number] => [key, value]),
      );
      const byKey = sc
        .parallelize(records, partitions)
        .combineByKey(
          (value) => [value, 1],
          ([sum, count], value) => [sum + value, count + 1],
          (a, b) => [a[0] + b[0], a[1] + b[1]],
        )
        .mapValues(([sum, count]) => sum / count);
      return Object.fromEntries(await byKey.collect());
    };
    const hours = { Sleep: [7, 6, 8], Work: [5, 4, 5], Play: [3, 4, 5] };
    expect(await means(hours, 4)).toEqual({ Sleep: 7, Work: 14 / 3, Play: 4 });
    expect(await means({ marks: [97, 96, 95] }, 2)).toEqual({ marks: 96 });
  });
});

test.skipIf(!TEST_DATA)('the words of Moby-Dick', async () => {
  const counts = sc
    .textFile(`file:${MOBY_DICK}`, { minPartitions: 4 })
    .flatMap((line) => line.split(' '))
    .filter((word) => word !== '')
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);
  expect(await counts.count()).toBe(33_781);
  expect(await counts.values().sum()).toBe(215_133);
  const top = await counts.sortBy(([, count]) => count, { ascending: false }).take(5);
  expect(top.join(' ')).toBe('the,13766 of,6587 and,5951 a,4533 to,4510');
});
