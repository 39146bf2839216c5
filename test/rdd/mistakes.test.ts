// What a user is told about a program that is wrong.
import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { connect, type RDD } from '../../index.ts';
import { connected, upTo, warnings } from './connected.ts';

const { cluster, sc, jobsOf } = await connected();
const numbers = sc.range(12, 3).map((x) => x + 1);
const pairs = numbers.keyBy((x) => x % 2);

type Merge = (a: number, b: number) => number;

describe('the grouping check', () => {
  const MISTAKES: [string, Merge][] = [
    ['x - y', (x, y) => x - y],
    ['(a + b) / 2', (a, b) => (a + b) / 2],
    ['x * x + y * y', (x, y) => x * x + y * y],
  ];
  const COUNTEREXAMPLE =
    /depends on how values are grouped.*f\(f\(.+\), .+\) is .+, but f\(.+, f\(.+\)\) is /;

  test('warns once for each line, however many tasks and actions meet a mistake', async () => {
    const printed = warnings();
    const twice = async (act: () => Promise<unknown>) => [await act(), await act()];
    await Promise.all(
      MISTAKES.flatMap(([, merge]) => [
        twice(() => numbers.reduce(merge)),
        twice(() => numbers.fold(0, merge)),
        twice(() => pairs.reduceByKey(merge).collect()),
        twice(() => pairs.foldByKey(0, merge).collect()),
      ]),
    );
    const named = printed.map((text) => /given to (\w+) at mistakes\.test\.ts:\d+/.exec(text)?.[1]);
    expect(named.sort()).toEqual(['fold', 'foldByKey', 'reduce', 'reduceByKey']);
  });

  test.each(MISTAKES)('gives a counterexample for %s', async (_name, merge) => {
    const printed = warnings();
    // Warnings are once for each connection and line.
    const fresh = await connect(cluster.local.endpoint);
    onTestFinished(() => fresh.close());
    const values = fresh.range(8, 2).map((x) => x + 1);
    await values.reduce(merge);
    await values.fold(0, merge);
    await values
      .keyBy(() => 'key')
      .reduceByKey(merge, 1)
      .collect();
    expect(printed).toEqual(Array(3).fill(expect.stringMatching(COUNTEREXAMPLE)));
  });

  test('sees a mistake that only the driver meets', async () => {
    const printed = warnings();
    await sc.parallelize([1, 2, 3], 3).reduce((x, y) => x - y);
    expect(printed).toEqual([
      expect.stringContaining('f(f(1, 2), 2) is -3, but f(1, f(2, 2)) is 1'),
    ]);
  });

  async function warningsOfJob(combine: Merge, env = {}) {
    const name = randomUUID();
    const input = cluster.localFile(`${name}.txt`, upTo(20).join('\n'));
    const job = cluster.localFile(
      `${name}.js`,
      `export default { map: (line, emit) => emit('key', Number(line)), combine: ${combine} };`,
    );
    const args = ['job', 'submit', job, '--input', `file:${input}`, '--output', name];
    const { code, stderr } = await cluster.dfs(args, { env });
    expect(code).toBe(0);
    return stderr.split('\n').filter((line) => COUNTEREXAMPLE.test(line));
  }

  test.concurrent.each(MISTAKES)("warns once of %s as a job's combine", async (_name, merge) => {
    expect(await warningsOfJob(merge)).toHaveLength(1);
  });

  test.concurrent('can be turned off for a job', async () => {
    expect(await warningsOfJob((x, y) => x - y, { DFS_CHECK_GROUPING: '0' })).toEqual([]);
  });

  test('changes neither results nor accumulators, and can be turned off', async () => {
    const printed = warnings();
    const calls = sc.accumulator(0);
    const subtract = (a: { n: number }, b: { n: number }) => {
      calls.add(1);
      a.n -= b.n;
      return a;
    };
    const boxes = numbers.map((n) => ({ n }));
    const expected = [{ n: -8 + 16 + 24 }, [[0, { n: 32 }]]];

    vi.stubEnv('DFS_CHECK_GROUPING', '0');
    const unchecked = [
      boxes.reduce(subtract),
      boxes
        .keyBy(() => 0)
        .reduceByKey(subtract)
        .collect(),
    ];
    vi.unstubAllEnvs();
    expect([await Promise.all(unchecked), calls.value, printed]).toEqual([expected, 22, []]);

    const checked = [
      boxes.reduce(subtract),
      boxes
        .keyBy(() => 0)
        .reduceByKey(subtract)
        .collect(),
    ];
    expect([await Promise.all(checked), calls.value, printed.length]).toEqual([expected, 44, 2]);
  });

  test('is quiet for rounding, concatenation and ties', async () => {
    const printed = warnings();
    const floats = sc.range(3000, 3).map((x) => Math.sin(x) * 10 ** (x % 12));
    const words = numbers.map((x) => `w${x % 5}`);
    await Promise.all([
      floats.reduce((a, b) => a + b),
      floats.map((x) => 1 + 1 / (2 + x * x)).reduce((a, b) => a * b),
      floats.map(Math.fround).reduce((a, b) => Math.fround(a + b)),
      floats
        .map(Math.round)
        .map((x) => x * 2 ** 20)
        .reduce((a, b) => a + b),
      floats
        .map((x) => ({ mean: x, n: 1 }))
        .reduce((a, b) => ({ mean: (a.mean * a.n + b.mean * b.n) / (a.n + b.n), n: a.n + b.n })),
      words.reduce((a, b) => `${a}, ${b}`),
      words.map((word) => [word]).reduce((a, b) => a.concat(b)),
      words.map((word) => new Set([word])).reduce((a, b) => new Set([...b].concat(Array.from(a)))),
      words.reduce((a, b) => (a.length > b.length ? a : b)),
      words.reduce((a, b) => (a.length >= b.length ? a : b)),
      pairs.reduceByKey((a, b) => Math.max(a, b)).collect(),
    ]);
    expect(printed).toEqual([]);
  });
});

describe.concurrent('an error in a task', () => {
  test("arrives with the user's own stack, and the line of input", async () => {
    await sc.fs.writeFile('/clicks.tsv', 'a\tb\nc\n');
    const line = Number(new Error().stack?.match(/mistakes\.test\.ts:(\d+)/)?.[1]);
    function target(row: string) {
      return row.split('\t')[1].trim();
    }
    const error = await sc
      .textFile('/clicks.tsv')
      .map((row) => target(row))
      .collect()
      .catch((error) => error);
    expect(error.code).toBe('EJOB');
    expect(error.message.split('\n').slice(0, 4)).toEqual([
      expect.stringContaining("TypeError: Cannot read properties of undefined (reading 'trim')"),
      expect.stringMatching(`at target \\(.*mistakes\\.test\\.ts:${line + 2}:\\d+\\)`),
      expect.stringMatching(/at .*mistakes\.test\.ts:\d+/),
      '  input  /clicks.tsv, byte 4: "c"',
    ]);
  });

  const one = sc.range(1, 1);
  const total = sc.accumulator(0);
  const untyped = (rdd: RDD<unknown>) => rdd as RDD<never>;
  test.each<[string, () => Promise<unknown>]>([
    ['needs [key, value] pairs, and was given 0', () => untyped(one).groupByKey().count()],
    ["need numbers, and were given '0'", () => untyped(one.map(String)).sum()],
    ['must return an array or another iterable', () => one.flatMap((x) => x as never).count()],
    [
      'A key cannot be or hold a Set',
      () =>
        one
          .map(() => new Set())
          .distinct()
          .count(),
    ],
    [
      'cannot be or hold a Promise. Use mapAsync',
      () => one.map((x) => Promise.resolve(x)).collect(),
    ],
    [
      'returned a promise. Use mapAsync',
      () => one.flatMap((x) => Promise.resolve([x]) as never).count(),
    ],
    [
      'has more records than that of the other RDD',
      () => one.union(one).coalesce(1).zip(one).count(),
    ],
    ['has fewer records than that of the other RDD', () => one.zip(sc.range(2, 1)).count()],
    [
      'no fraction for the key 0',
      () =>
        one
          .keyBy((x) => x)
          .sampleByKey(false, { 1: 1 })
          .count(),
    ],
    [
      'a whole number, and returned 0.5 for the key 0',
      () =>
        one
          .keyBy((x) => x)
          .partitionBy(2, () => 0.5)
          .count(),
    ],
    ["need numbers, and were given '0'", () => untyped(one.map(String)).histogram([0, 1])],
    ['were given a promise. Use mapAsync', () => untyped(one.map((x) => Promise.resolve(x))).sum()],
    [
      'was given a promise. Use mapAsync',
      () =>
        untyped(one.map((x) => Promise.resolve([x, 1])))
          .groupByKey()
          .count(),
    ],
    ['filter returned a promise', () => one.filter(() => Promise.resolve(false)).count()],
    ['as in [...values]', () => one.mapPartitions((all) => [all]).saveAsTextFile('/iterators')],
    ['as in [...values]', () => one.mapPartitions((all) => [all]).collect()],
    ['Read its value on the driver', () => one.map(() => total.value).count()],
    ['Is it installed on every node?', () => one.pipe('no-such-program').count()],
    ['sh exited with code 3', () => one.pipe(['sh', '-c', 'exit 3']).count()],
  ])('says "%s"', async (message, act) => {
    await expect(act()).rejects.toThrow(message);
  });
});

describe('before any job starts', () => {
  // A shuffle whose size must be measured would be the first thing to run.
  const shuffled = numbers.distinct();
  const socket = new Socket();
  let count = 0;

  test.each<[RegExp, () => Promise<unknown>]>([
    [
      /map at mistakes\.test\.ts:\d+ uses `socket`.*Socket.*perExecutor/,
      () => shuffled.map(() => socket.bytesRead).count(),
    ],
    [/foreach at .* assigns to `count`.*accumulator/, () => shuffled.foreach(() => count++)],
    [
      /uses `pairs`.*Use a join/,
      () => shuffled.map((x) => pairs.lookup(x)).saveAsTextFile('/never'),
    ],
    [/uses `sc`.*only on the driver/, () => shuffled.filter((x) => sc.range(x)).first()],
    [/uses `socket`/, () => shuffled.takeOrdered(1, () => socket.bytesRead)],
    [/reduce does not wait for an async function/, () => shuffled.reduce((async () => 1) as never)],
    [
      /aggregate does not wait for an async function/,
      () => shuffled.aggregate(0, Math.max, (async () => 1) as never),
    ],
    [/same number of partitions, and they have 3 and 2/, () => numbers.zip(sc.range(2, 2)).count()],
    [
      /latin1 cannot hold the delimiter '→'/,
      () => sc.textFile('/a', { encoding: 'latin1', delimiter: '→' }).count(),
    ],
    [/\/missing.*No such file/i, () => shuffled.union(sc.textFile('/missing')).count()],
    [
      /uses `socket`/,
      async () => {
        const described = numbers.filter(() => socket);
        await described.toDebugString();
        return shuffled.union(described.map(String)).count();
      },
    ],
  ])('%s', async (message, act) => {
    expect(await jobsOf(() => expect(act()).rejects.toThrow(message))).toEqual([]);
  });

  test('a failed action can be tried again, once its input is there', async () => {
    const lines = sc.textFile('/late.txt').distinct();
    await expect(lines.count()).rejects.toMatchObject({ code: 'ENOENT' });
    await sc.fs.writeFile('/late.txt', 'here');
    expect(await lines.collect()).toEqual(['here']);
  });

  test.each<[string, (wrong: never) => unknown, unknown]>([
    ['map needs a function, and was given 5', (wrong) => numbers.map(wrong), 5],
    ['Use mapAsync, which does', (wrong) => numbers.filter(wrong), async () => true],
    ['not a comparator', (wrong) => numbers.sortBy(wrong), (a: number, b: number) => a - b],
    ['takes its options as { ascending }', (wrong) => pairs.sortByKey(wrong), false],
    ['{ minPartitions, encoding, withPath, delimiter }', (wrong) => sc.textFile('/a', wrong), 4],
    ['{ minPartitions, encoding }', (wrong) => sc.wholeTextFiles('/a', wrong), { delimiter: ';' }],
    ['a string as its delimiter', (wrong) => sc.textFile('/a', { delimiter: wrong }), /;/],
    ['a string as its delimiter', (wrong) => sc.textFile('/a', { delimiter: wrong }), ''],
    ['withPath to be true or false', (wrong) => sc.textFile('/a', { withPath: wrong }), 1],
    ['as { minPartitions }', (wrong) => sc.binaryFiles('/a', wrong), 4],
    ['as { concurrency }', (wrong) => numbers.mapAsync(String, wrong), 4],
    [
      'concurrency to be a whole number from 1',
      (wrong) => numbers.mapAsync(String, { concurrency: wrong }),
      Infinity,
    ],
    [
      'concurrency to be a whole number from 1',
      (wrong) => numbers.foreach(String, { concurrency: wrong }),
      0,
    ],
    ['a step other than 0', (wrong) => sc.range(wrong), { end: 5, step: 0 }],
    ['range needs whole numbers, with an end', (wrong) => sc.range(wrong), { start: 5 }],
    ['as { start, end, step }', (wrong) => sc.range(wrong), { stop: 5 }],
    ['as in sc.union([a, b])', (wrong) => sc.union(wrong), numbers],
    ['as in sc.union([a, b])', (wrong) => sc.union(wrong), [[1], [2]]],
    ['two or more rising edges', (wrong) => numbers.histogram(wrong), [1, Number.NaN]],
    ['the number of buckets', (wrong) => numbers.histogram(wrong), 0],
    ["each key's fraction", (wrong) => pairs.sampleByKey(false, wrong), 0.5],
    [
      'sampleByKey needs a fraction from 0 to 1',
      (wrong) => pairs.sampleByKey(false, wrong),
      { a: 2 },
    ],
    ['For replicas, use checkpoint()', (wrong) => numbers.persist(wrong), 'DISK_ONLY_2'],
    ['not a comparator', (wrong) => numbers.max(wrong), (a: number, b: number) => a - b],
    [
      'as { ascending, key }',
      (wrong) => pairs.repartitionAndSortWithinPartitions(2, undefined, wrong),
      false,
    ],
    ['textFile needs a path', (wrong) => sc.textFile(wrong), undefined],
    ['the name of an encoding', (wrong) => sc.textFile('/a', { encoding: wrong }), 8],
    ['partitions to be a whole number from 1', (wrong) => numbers.repartition(wrong), 0],
    ['take needs the number of records', (wrong) => numbers.take(wrong), -1],
    ['a fraction from 0 to 1', (wrong) => numbers.sample(false, wrong), 10],
    ['withReplacement, to be true or false', (wrong) => numbers.sample(wrong, 1), 0.1],
    ['weights such as', (wrong) => numbers.randomSplit(wrong), [0, 0]],
    ['sc.parallelize makes one of an array', (wrong) => numbers.union(wrong), [1]],
    ['an array or another iterable', (wrong) => sc.parallelize(wrong), 5],
    ['saveAsTextFile needs a path', (wrong) => numbers.saveAsTextFile(wrong), undefined],
    ['pipe runs no shell', (wrong) => numbers.pipe(wrong), 'sort | uniq'],
    ['pipe runs no shell', (wrong) => numbers.pipe(wrong), 'sort > sorted.txt'],
    ['env to be an object of strings', (wrong) => numbers.pipe('cat', { env: wrong }), 'A=1'],
    ['adds finite numbers', (wrong) => sc.accumulator(wrong), []],
    ["numbers, and was given '1'", (wrong) => sc.accumulator().add(wrong), '1'],
    ['a promise, which needs an await', (wrong) => sc.parallelize(wrong), Promise.resolve([])],
    ['a promise, which needs an await', (wrong) => numbers.take(wrong), Promise.resolve(1)],
    ['sc.broadcast(await rdd.collect())', (wrong) => sc.broadcast(wrong), Promise.resolve([])],
    ['sc.broadcast(await rdd.collect())', (wrong) => sc.broadcast(wrong), numbers],
    ['broadcast takes data', (wrong) => sc.broadcast(wrong), { parse: () => 1 }],
  ])('a wrong argument gets "%s"', async (message, call, wrong) => {
    await expect(async () => call(wrong as never)).rejects.toThrow(message);
  });
});

describe('an argument too many', () => {
  const call = (target: object, name: string, ...args: unknown[]) =>
    Reflect.get(target, name).apply(target, args);

  test.each<[string, object, unknown[], string]>([
    ['union', numbers, [numbers, numbers], 'a.union(b).union(c)'],
    ['coalesce', numbers, [1, true], 'would ignore true. To shuffle, use repartition'],
    ['map', numbers, [String, 4], 'map takes at most 1 argument, and would ignore 4'],
    ['toDF', pairs, ['a', 'b'], 'Put the names in one array'],
    ['range', sc, [1, 10, 2], 'range(end, partitions)'],
  ])('is refused by %s', (name, target, args, message) => {
    expect(() => call(target, name, ...args)).toThrow(
      expect.objectContaining({ code: 'EINVAL', message: expect.stringContaining(message) }),
    );
  });

  test('makes an action reject', async () => {
    await expect(call(numbers, 'reduce', Math.max, 100)).rejects.toThrow('use fold(zero, fn)');
    await expect(call(numbers, 'count', Boolean)).rejects.toThrow('filter(fn).count()');
  });

  test('is let pass if it is undefined, or comes from a method of arrays', async () => {
    expect(await call(numbers, 'count', undefined)).toBe(12);
    expect(await [numbers, numbers].reduce((a, b) => a.union(b)).count()).toBe(24);
    expect([1, 2].map(sc.accumulator, sc).map(({ value }) => value)).toEqual([1, 2]);
  });
});

describe('a name of PySpark that is not here', () => {
  test.each<[string, object, string]>([
    ['treeReduce', numbers, 'Use reduce(fn)'],
    ['toLocalIterator', numbers, 'for await'],
    ['pickleFile', sc, 'Use objectFile(path)'],
  ])('%s is answered with its counterpart', (name, target, message) => {
    expect(() => Reflect.get(target, name).call(target)).toThrow(message);
    expect(name in target).toBe(false);
  });

  test('leaves other names, awaiting and printing alone', async () => {
    expect(await numbers).toBe(numbers);
    expect(['toJSON', 'length', 'name'].map((name) => Reflect.get(numbers, name))).toEqual(
      Array(3).fill(undefined),
    );
    expect(inspect(numbers)).toMatch(/^RDD \(map at /);
    expect(inspect(sc)).toMatch(/^Context \{/);
    expect(String(numbers)).toBe('[object Object]');
  });
});

describe('a promise that is passed on as a record', () => {
  const score = async (n: number) => n;

  test.each<[string, () => RDD<unknown>]>([
    ['map', () => numbers.map((n) => score(n))],
    ['map', () => numbers.map((n) => [n, score(n)])],
    ['map', () => numbers.map((n) => ({ n, score: score(n) }))],
    ['map', () => sc.range(5000, 1).map((n) => (n === 4000 ? score(n) : n))],
    ['flatMap', () => numbers.flatMap((n) => [score(n)])],
    ['keyBy', () => numbers.keyBy((n) => score(n))],
    ['mapValues', () => pairs.mapValues((n) => score(n))],
    ['flatMapValues', () => pairs.flatMapValues((n) => [score(n)])],
    ['mapPartitions', () => numbers.mapPartitions((all) => Array.from(all, score))],
    ['mapAsync', () => numbers.mapAsync(async (n) => [n, score(n)])],
  ])('by %s gets one warning, which blames no later step (%#)', async (name, make) => {
    const printed = warnings();
    await make().count();
    await make()
      .map((record) => record)
      .count();
    expect(printed).toEqual([
      expect.stringMatching(
        `given to ${name} at mistakes.test.ts:\\d+ passes on a promise.*Use mapAsync`,
      ),
    ]);
  });

  test('can still be awaited by a later step', async () => {
    const printed = warnings();
    const scores = numbers.map((n) => score(n)).mapPartitions((all) => Promise.all(all));
    expect([await scores.sum(), printed.length]).toEqual([78, 1]);
  });

  test('is not looked for behind getters', async () => {
    const printed = warnings();
    const lazy = numbers.map(() => ({
      get costly(): never {
        throw new Error('read');
      },
    }));
    expect([await lazy.count(), printed]).toEqual([12, []]);
  });
});

test('a range that looks like a start and an end is warned of, and keeps its meaning', async () => {
  const printed = warnings();
  const ranges = [
    sc.range(0, 10),
    sc.range(10, 20),
    sc.range(0),
    sc.range(1, 1),
    sc.range(4, 4),
    sc.range({ end: 3 }, 4),
  ];
  expect(await Promise.all(ranges.map((rdd) => rdd.count()))).toEqual([0, 10, 0, 1, 4, 3]);
  expect(printed).toEqual([
    expect.stringMatching(/range at mistakes\.test\.ts:\d+ gives 0 numbers.*start: 0, end: 10/),
    expect.stringMatching(/gives 10 numbers in 20 partitions.*range\({ start: 10, end: 20 }\)/),
  ]);
});

test('an action that was not awaited is named when the connection closes', async () => {
  const other = await connect(cluster.local.endpoint);
  const saving = other.range(3).saveAsTextFile(`file:${cluster.dir}/unawaited`);
  await Promise.all([
    expect(saving).rejects.toThrow(
      /saveAsTextFile at mistakes\.test\.ts:\d+ was still running\. Await it/,
    ),
    other.close(),
  ]);
  await expect(other.range(1).count()).rejects.toThrow('Call connect() again');
});

test('what belongs to one connection is refused by another, and close ends it', async () => {
  const other = await connect(cluster.local.endpoint);
  const shared = other.broadcast(1);
  expect(() => numbers.union(other.range(1))).toThrow('another connect()');
  await expect(numbers.map(() => shared.value).count()).rejects.toThrow('another connect()');

  const endless = other.range(1, 1).foreach(() => new Promise(() => {}));
  await Promise.all([
    expect(endless).rejects.toThrow('sc.close() has been called'),
    other.close(),
    other.stop(),
  ]);
  await expect(other.range(1).count()).rejects.toThrow('sc.close() has been called');
});
