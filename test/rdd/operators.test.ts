import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connected, inOrder, upTo } from './connected.ts';

const { cluster, sc, trace } = await connected();
const add = (a: number, b: number) => a + b;

describe.concurrent('partitions', () => {
  test('sources are cut evenly, and coalesce joins neighbours', async () => {
    const letters = sc.parallelize(new Set('abcde'), 3);
    expect(await letters.glom().collect()).toEqual([['a'], ['b', 'c'], ['d', 'e']]);
    expect(await letters.coalesce(2).glom().collect()).toEqual([['a'], ['b', 'c', 'd', 'e']]);
    expect(await letters.coalesce(9).getNumPartitions()).toBe(3);
    expect(await sc.range(2, 3).glom().collect()).toEqual([[], [0], [1]]);
  });

  test('items, zeros and broadcasts are copied at the call', async () => {
    const list = [1];
    const shared = sc.broadcast(list);
    const rdd = sc
      .parallelize(list, 1)
      .keyBy(() => shared.value)
      .aggregateByKey(
        list,
        (a, x) => a.concat(x),
        (a, b) => a.concat(b),
      );
    list.push(2);
    expect(await rdd.collect()).toEqual([[[1], [1, 1]]]);
  });

  test('mapPartitions takes plain, async and generator functions', async () => {
    const numbers = sc.range(4, 2);
    const results = [
      numbers.mapPartitions((records) => [[...records].reduce(add)]),
      numbers.mapPartitions(async (records) => [await Promise.resolve([...records].length)]),
      numbers.mapPartitions(function* (records) {
        yield records.next().value;
      }),
      numbers.mapPartitionsWithIndex(async function* (index, records) {
        for (const x of records) yield await Promise.resolve(10 * index + x);
      }),
    ];
    const collected = await Promise.all(results.map((rdd) => rdd.collect()));
    expect(collected.join(' ')).toBe('1,5 2,2 0,2 0,1,12,13');
  });

  test('foreach and foreachPartition wait for what they start', async () => {
    const { note, notes } = trace();
    const later = (value: unknown) => new Promise(setImmediate).then(() => note(value));
    await sc.range(3, 1).foreach(later);
    await sc.range(3, 1).foreachPartition((records) => later([...records]));
    expect(notes()).toEqual([0, 1, 2, [0, 1, 2]]);
  });

  test('a callback gets the record alone', async () => {
    expect(await sc.parallelize(['10', '10', '10'], 1).map(parseInt).collect()).toEqual([
      10, 10, 10,
    ]);
  });

  test('pipe runs a program over each partition', async () => {
    const words = sc.parallelize(['b', 'é', 'a'], 1);
    expect(await words.pipe("sed 's/^/- /'").collect()).toEqual(['- b', '- é', '- a']);
    const greeting = words.pipe(['sh', '-c', 'printf "$WORD\\r\\nend"'], { env: { WORD: 'hi' } });
    expect(await greeting.collect()).toEqual(['hi', 'end']);
    expect(await sc.range(1e5, 1).pipe('head -1').collect()).toEqual(['0']);
    expect(await words.pipe('yes').take(2)).toEqual(['y', 'y']);
  });
});

describe.concurrent('an RDD with no records', async () => {
  await sc.fs.mkdir('/nothing');
  describe.each([
    ['in empty partitions', sc.range(0, 2)],
    ['from an empty folder', sc.textFile('/nothing').map(Number)],
  ])('%s', (name, empty) => {
    test('gives empty results', async () => {
      const pairs = empty.keyBy(String);
      const derived = [
        empty.sortBy(Number),
        empty.distinct(),
        empty.zipWithIndex(),
        empty.coalesce(1).repartition(2),
        empty.cartesian(sc.range(2)).union(sc.range(2).cartesian(empty)),
        empty.map(String).checkpoint(),
        pairs.reduceByKey(add).fullOuterJoin(pairs),
      ];
      const lists = await Promise.all([
        ...derived.map((rdd) => rdd.collect()),
        empty.take(1),
        empty.top(1),
        empty.takeSample(true, 1),
        pairs.lookup('a'),
      ]);
      expect(lists.flat()).toEqual([]);
      expect([await empty.sum(), await empty.mean(), await empty.fold(0, add)]).toEqual([
        0,
        NaN,
        0,
      ]);
      await empty.saveAsTextFile(`/empty/${name}`);
      expect(await sc.textFile(`/empty/${name}`).count()).toBe(0);
    });

    test('has no first record and cannot be reduced', async () => {
      await expect(empty.first()).rejects.toThrow(/the RDD is empty.*take\(1\)/);
      await expect(empty.reduce(add)).rejects.toThrow(/the RDD is empty.*fold/);
    });
  });
});

describe.concurrent('chance', () => {
  const numbers = sc.range(10_000, 3);

  test('a sample is the same each time, with a seed or without', async () => {
    const unseeded = numbers.sample(false, 0.1);
    const seeded = (seed: number) => numbers.sample(false, 0.1, seed).collect();
    const [a, b, c, d, e] = await Promise.all([
      unseeded.collect(),
      unseeded.collect(),
      seeded(1),
      seeded(1),
      seeded(2),
    ]);
    expect(a).toEqual(b);
    expect(c).toEqual(d);
    expect(c).not.toEqual(e);
    expect(Math.abs(c.length - 1000)).toBeLessThan(120);
  });

  test('with replacement, a record is drawn a Poisson number of times', async () => {
    const drawn = await numbers.sample(true, 2, 1).collect();
    expect(Math.abs(drawn.length - 20_000)).toBeLessThan(560);
    expect(new Set(drawn).size / 10_000).toBeCloseTo(1 - Math.exp(-2), 1);
  });

  test('randomSplit deals each record into one part, even after a shuffle', async () => {
    const split = numbers.repartition(2).randomSplit([3, 0, 1], 5);
    const parts = await Promise.all(split.map((part) => part.collect()));
    expect(parts.flat().sort((a, b) => a - b)).toEqual(upTo(10_000));
    expect(parts.map(({ length }) => Math.round(length / 500))).toEqual([15, 0, 5]);
    expect(await split[2].collect()).toEqual(parts[2]);
  });

  test('takeSample gives exactly as many as are asked for and can be had', async () => {
    const few = sc.range(5, 2);
    const drawn = await numbers.takeSample(false, 100, 1);
    expect(new Set(drawn).size).toBe(100);
    expect(await numbers.takeSample(false, 100, 1)).toEqual(drawn);
    expect(inOrder(await few.takeSample(false, 9))).toEqual(upTo(5));
    expect(await few.takeSample(true, 50)).toHaveLength(50);
  });
});

describe.concurrent('totals', () => {
  const push = (list: number[], x: number) => {
    list.push(x);
    return list;
  };
  const pushAll = (a: number[], b: number[]) => b.reduce(push, a);

  test('each key and each partition gets a fresh zero', async () => {
    const zero: number[] = [];
    const pairs = sc.range(6, 2).keyBy((x) => x % 2);
    const expected = [
      [0, [0, 2, 4]],
      [1, [1, 3, 5]],
    ];
    expect(await pairs.aggregateByKey(zero, push, pushAll, 1).collect()).toEqual(expected);
    expect(
      await pairs
        .mapValues((x) => [x])
        .foldByKey(zero, pushAll, 1)
        .collect(),
    ).toEqual(expected);
    expect(await sc.range(6, 4).aggregate(zero, push, pushAll)).toEqual(upTo(6));
    expect(await sc.range(6, 4).glom().fold(zero, pushAll)).toEqual(upTo(6));
    expect(zero).toEqual([]);
  });

  test('a dictionary with no prototype stays so, as a zero, a broadcast and a key', async () => {
    const words = sc.parallelize(['constructor', '__proto__', 'constructor', 'toString'], 2);
    const bare = (): Record<string, number> => Object.create(null);
    const counts = await words.aggregate(
      bare(),
      (total, word) => {
        total[word] = (total[word] ?? 0) + 1;
        return total;
      },
      (total, more) => {
        for (const word in more) total[word] = (total[word] ?? 0) + more[word];
        return total;
      },
    );
    expect(Object.entries(counts)).toEqual([
      ['constructor', 2],
      ['__proto__', 1],
      ['toString', 1],
    ]);
    const known = sc.broadcast(bare());
    expect(await words.filter((word) => word in known.value).count()).toBe(0);
    const [key] = await sc.parallelize([bare(), bare()]).distinct().collect();
    expect(Object.getPrototypeOf(key)).toBe(null);
  });

  test('stats keeps its precision far from zero', async () => {
    const stats = await sc
      .parallelize([4, 7, 13, 16], 3)
      .map((x) => x + 1e9)
      .stats();
    expect(stats).toEqual({
      count: 4,
      sum: 4e9 + 40,
      mean: 1e9 + 10,
      variance: expect.closeTo(22.5, 5),
      stdev: expect.closeTo(Math.sqrt(22.5), 5),
      min: 1e9 + 4,
      max: 1e9 + 16,
    });
  });

  test('top and takeOrdered compare numbers by value, and keep the earlier of a tie', async () => {
    const words = sc.parallelize(['bb', 'a', 'cc', 'dd', 'e'], 2);
    expect(await sc.parallelize([9, 100, 20]).top(2)).toEqual([100, 20]);
    expect(await words.top(2, (word) => word.length)).toEqual(['bb', 'cc']);
    expect(await words.takeOrdered(3, (word) => word.length)).toEqual(['a', 'e', 'bb']);
  });

  test('the keys of a resulting Map are merged by value', async () => {
    const keys = sc.parallelize(
      [
        [1, 'a'],
        [1, 'a'],
        [1, 'b'],
      ],
      2,
    );
    expect(inOrder(await keys.countByValue()).join(' ')).toBe('1,a,2 1,b,1');
    expect([...(await keys.zipWithIndex().collectAsMap())].join(' ')).toBe('1,a,1 1,b,2');
  });
});

describe.concurrent('saving', () => {
  test('text is a folder of parts, which is replaced only when that is asked for', async () => {
    await sc.parallelize(['a b', ['a', 1], { n: 2n }, null], 2).saveAsTextFile('/text');
    expect(await sc.fs.readdir('/text')).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
    const lines = sc.textFile('/text');
    expect(await lines.collect()).toEqual(['a b', '["a",1]', '{"n":"2"}', 'null']);
    await expect(lines.saveAsTextFile('/text')).rejects.toThrow('{ overwrite: true }');
    await lines.map((line) => line.length).saveAsTextFile('/text', { overwrite: true });
    expect(await cluster.lines('/text')).toEqual(['3', '7', '9', '4']);
  });

  test('objects come back exactly, from the cluster and from a disk', async () => {
    const records = [
      -0,
      1n,
      undefined,
      new Date(5),
      new Map([[[1], new Set('a')]]),
      Buffer.of(1),
      '\ud800',
    ];
    for (const path of ['/objects', `file:${cluster.dir}/objects`]) {
      await sc.parallelize(records, 2).saveAsObjectFile(path);
      expect(await sc.objectFile(path).collect()).toStrictEqual(records);
    }
    await expect(sc.textFile('/objects').first()).rejects.toThrow('Read it with objectFile');
  });

  test('file: output lands on the disk of the driver', async () => {
    const folder = join(cluster.dir, 'deep/out');
    await sc.range(4, 2).saveAsTextFile(`file:${folder}`);
    const texts = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
    expect(texts).toEqual(['', '0\n1\n', '2\n3\n']);
  });
});

test('collect refuses more than its limit, and for await reads it all', async () => {
  const large = sc.range(257, 2).map(() => new Uint8Array(2 ** 20));
  await expect(large.collect()).rejects.toThrow(/more than 256 ?M.*for await.*saveAsTextFile/);
  let bytes = 0;
  for await (const record of large) bytes += record.length;
  expect(bytes).toBe(257 * 2 ** 20);
});

describe.concurrent('calls that follow PySpark', () => {
  test('range counts from a start, by a step', async () => {
    expect(await sc.range({ start: -3, end: 8, step: 5 }, 2).collect()).toEqual([-3, 2, 7]);
    expect(await sc.range({ end: -3, step: -1 }).collect()).toEqual([0, -1, -2]);
    expect(await sc.range({ start: 1, end: 10_001 }, 1).sum()).toBe(50_005_000);
  });

  test('an RDD with no partitions works wherever another does', async () => {
    const nothing = sc.emptyRDD<[number, number]>();
    const one = sc.parallelize([[1, 2]]);
    const results = [
      sc.union([]),
      sc.union([nothing, nothing]).sortByKey(),
      nothing.reduceByKey(Math.max),
      nothing.join(one),
      nothing.zip(nothing).zipWithIndex(),
      nothing.coalesce(1),
      nothing.repartitionAndSortWithinPartitions(),
    ];
    for (const result of results) expect(await result.collect()).toEqual([]);
    expect(await sc.union([nothing, one]).collect()).toEqual([[1, 2]]);
    await nothing.saveAsTextFile('/no-partitions');
    expect(await sc.fs.readdir('/no-partitions')).toContain('_SUCCESS');
  });

  test('pairs that a function partitioned are shuffled again for a join or a lookup', async () => {
    const pairs = sc.range(6, 2).keyBy((n) => n);
    const moved = pairs.partitionBy(3, (key) => -key);
    expect(await moved.keys().glom().collect()).toEqual([
      [0, 3],
      [2, 5],
      [1, 4],
    ]);
    expect(await moved.lookup(1)).toEqual([1]);
    expect(await moved.join(pairs.partitionBy(3)).count()).toBe(6);
    expect(await moved.partitionBy(3).keys().collect()).toEqual([0, 3, 1, 4, 2, 5]);
  });

  test('sorting within partitions leaves each key where it hashes to', async () => {
    const pairs = sc.parallelize([...'bacabd'], 2).zipWithIndex();
    const sorted = pairs.repartitionAndSortWithinPartitions(2, { ascending: false });
    const expected = (await pairs.partitionBy(2).glom().collect()).map((part) =>
      part.sort(([a], [b]) => b.localeCompare(a)),
    );
    expect(await sorted.glom().collect()).toEqual(expected);
    expect(await sorted.lookup('a')).toEqual([1, 3]);
  });

  test('sampleByKey takes a fraction of each key, the same each time', async () => {
    const pairs = sc.range(8000, 2).keyBy((n) => n % 2);
    const sample = pairs.sampleByKey(false, { 0: 0.1, 1: 0.5 }, 1);
    const counts = await sample.countByKey();
    expect([0, 1].map((key) => Number(counts.get(key)) / 4000)).toEqual([
      expect.closeTo(0.1, 1),
      expect.closeTo(0.5, 1),
    ]);
    expect(await sample.countByKey()).toEqual(counts);
    const byArray = pairs.keyBy(([key]) => [key]);
    const fractions = new Map<[number], number>([
      [[0], 0],
      [[1], 3],
    ]);
    expect((await byArray.sampleByKey(true, fractions, 1).count()) / 12_000).toBeCloseTo(1, 1);
  });

  test('a histogram may have open ends', async () => {
    const edges = [-Infinity, 0, Infinity];
    const values = sc.parallelize([-5, 0, null, Number.NaN, Infinity]);
    expect(await values.histogram(edges)).toEqual([edges, [1, 2]]);
    await expect(values.histogram(2)).rejects.toThrow('Give the edges');
  });

  test('toDF makes rows of records', async () => {
    expect(
      await sc
        .parallelize([['a', 1]])
        .toDF(['k', 'n'])
        .collect(),
    ).toEqual([{ k: 'a', n: 1 }]);
  });
});
