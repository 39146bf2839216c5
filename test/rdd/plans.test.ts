// What is computed, when, where and how often.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { beforeEach, describe, expect, test } from 'vitest';
import type { RDD } from '../../index.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import { connected, inOrder, upTo } from './connected.ts';

const { cluster, sc, jobsOf, trace } = await connected({ nodes: 3 });
const add = (a: number, b: number) => a + b;
const stageCounts = (jobs: JobStatus[]) => jobs.map(({ stages }) => stages.length);
/** An executor is the child of its node. */
const nodePid = () => process.ppid;

// A task that had to wait for a new executor could pass for a straggler, and be run twice.
beforeEach(async () => {
  await sc.range(3, 3).count();
});

describe('laziness', () => {
  test('transformations run nothing, and each action computes again', async () => {
    const { note, notes } = trace();
    const noted = sc.range(4, 2).map(note);
    const jobs = await jobsOf(async () => {
      await noted.keyBy(String).groupByKey().sortByKey().cache().checkpoint().toDebugString();
      sc.textFile('/not/there').distinct().zipWithIndex();
    });
    expect([jobs, notes()]).toEqual([[], []]);
    await noted.count();
    await noted.count();
    expect(inOrder(notes())).toEqual([0, 0, 1, 1, 2, 2, 3, 3]);
  });

  test('narrow steps are fused: a record passes through all before the next starts', async () => {
    const { note, notes } = trace();
    const rdd = sc
      .range(2, 1)
      .map(note)
      .map((x) => note(`${x}!`));
    expect(stageCounts(await jobsOf(() => rdd.count()))).toEqual([1]);
    expect(notes()).toEqual([0, '0!', 1, '1!']);
  });

  test('first and take stop as soon as they have enough', async () => {
    const { note, notes } = trace();
    const noted = sc.range(1000, 100).map(note);
    expect([await noted.first(), notes()]).toEqual([0, [0]]);
    expect([await noted.take(0), notes()]).toEqual([[], [0]]);
    expect([await noted.take(13), notes()]).toEqual([upTo(13), [0, ...upTo(13)]]);
    expect(
      await sc
        .range(100, 20)
        .filter((x) => x > 96)
        .take(5),
    ).toEqual([97, 98, 99]);
  });

  test('for await computes a partition only when it is reached', async () => {
    const { note, notes } = trace();
    for await (const x of sc.range(20, 10).map(note)) if (x === 2) break;
    expect(notes()).toEqual(upTo(4));
  });

  test('captured values are read by the first action, and then stay', async () => {
    const settings = { factor: 2 };
    const scaled = sc.range(3, 1).map((x) => x * settings.factor);
    settings.factor = 10;
    expect(await scaled.collect()).toEqual([0, 10, 20]);
    settings.factor = 100;
    expect(await scaled.collect()).toEqual([0, 10, 20]);
  });

  test('a loop may chain 1,000 maps, or 1,000 unions', async () => {
    const empty = sc.range(0, 1);
    let [mapped, united, mixed] = [sc.range(3, 2), empty, sc.range(1, 1)];
    for (const step of upTo(1000)) {
      mapped = mapped.map((x) => x + 1);
      united = united.union(sc.range(step % 3, 1));
      mixed = mixed
        .union(empty)
        .map((x) => x + 1)
        .coalesce(1);
    }
    const results = await Promise.all(
      [mapped, united.coalesce(3), mixed].map((rdd) => rdd.collect()),
    );
    expect(results).toEqual([
      [1000, 1001, 1002],
      upTo(1000).flatMap((step) => upTo(step % 3)),
      [1000],
    ]);
  });
});

describe('shuffles', () => {
  const pairs = (end: number, partitions: number) =>
    sc.range(end, partitions).map((x) => [x % 7, x]);

  test.each([3, undefined])('a second action reuses one into %s partitions', async (partitions) => {
    const { note, notes } = trace();
    const sums = pairs(14, 2).map(note).reduceByKey(add, partitions);
    expect(await sums.count()).toBe(7);
    expect(await sums.values().sum()).toBe(91);
    expect(notes()).toHaveLength(14);
  });

  test('inputs that are partitioned alike are not shuffled again', async () => {
    const left = pairs(14, 2)
      .partitionBy(3)
      .filter(([key]) => key < 2);
    const right = pairs(14, 4)
      .reduceByKey(add, 3)
      .mapValues((sum) => -sum);
    await Promise.all([left.count(), right.count()]);
    const joined = left
      .join(right)
      .mapValues(([a, b]) => a + b)
      .reduceByKey(add)
      .partitionBy(3);
    const jobs = await jobsOf(async () => {
      expect((await joined.collect()).join(' ')).toBe('0,-7 1,-9');
    });
    // The two shuffles that were already there, and the one stage that reads them.
    expect(stageCounts(jobs)).toEqual([3]);
  });

  test('a map may change the keys, so its output is shuffled', async () => {
    const moved = pairs(14, 2)
      .partitionBy(3)
      .map(([, x]) => [0, x]);
    expect(await moved.reduceByKey(add, 3).collect()).toEqual([[0, 91]]);
  });

  test('lookup reads one partition of keys that are partitioned', async () => {
    const { note, notes } = trace();
    expect(await pairs(14, 2).partitionBy(7).mapValues(note).lookup(3)).toEqual([3, 10]);
    expect(notes()).toEqual([3, 10]);
  });

  test('the number of partitions follows the size, and each key is where it hashes to', async () => {
    expect(await pairs(14, 6).groupByKey().getNumPartitions()).toBe(1);
    const large = sc
      .range(8, 2)
      .map((x) => [x, 'x'.repeat(500_000)])
      .groupByKey()
      .mapValues(() => 1);
    expect((await large.keys().glom().collect()).join(' ')).toBe('0,4 1,5 2,6 3,7');
    expect(await large.lookup(1)).toEqual([1]);
    expect(await large.join(pairs(7, 2)).count()).toBe(7);
  });

  test('a small side does not force its few partitions on a large one', async () => {
    const small = pairs(7, 1).reduceByKey(add);
    const large = sc.range(20, 10).map((x) => [x, 'x'.repeat(200_000)]);
    expect(await small.getNumPartitions()).toBe(1);
    expect(await large.join(small).getNumPartitions()).toBe(4);
  });

  test('a sort spreads its ranges evenly, and keeps ties in order', async () => {
    const key = (x: number) => ((x * 7919) % 1000) ** 3;
    const parts = await sc.range(8000, 3).sortBy(key, 4).glom().collect();
    expect(parts.flat()).toEqual(upTo(8000).sort((a, b) => key(a) - key(b)));
    for (const part of parts) expect(Math.abs(part.length - 2000)).toBeLessThan(500);
  });
});

describe('shared values', () => {
  test('a broadcast is stored once on each node, apart from the functions that use it', async () => {
    const table = sc.broadcast(new Map(upTo(100_000).map((x) => [x, `name ${x}`])));
    const { nodes } = await cluster.json('cluster', 'status');
    const largeFiles = () =>
      nodes.map(({ dir }: { dir: string }) =>
        readdirSync(dir, { recursive: true, encoding: 'utf8' })
          .filter((name) => name.includes('blob'))
          .flatMap((name) => statSync(join(dir, name), { throwIfNoEntry: false }) ?? [])
          .filter(({ size }) => size > 1e6)
          .map(({ ino, mtimeMs }) => ({ ino, mtimeMs })),
      );
    expect(
      await sc
        .range(12, 12)
        .map((x) => table.value.get(x))
        .collect(),
    ).toContain('name 11');
    const fetched = largeFiles();
    expect(fetched.map((files: unknown[]) => files.length)).toEqual([1, 1, 1]);
    expect(
      await sc
        .range(12, 12)
        .map(() => table.value.size)
        .sum(),
    ).toBe(1_200_000);
    expect(largeFiles()).toEqual(fetched);
  });

  test.concurrent.each<[string, (rdd: RDD<number>) => Promise<unknown>, number]>([
    ['one action', (rdd) => rdd.count(), 10],
    ['two actions', (rdd) => Promise.all([rdd.count(), rdd.sum()]), 20],
    ['a sort, which reads its input twice', (rdd) => rdd.sortBy((x) => -x).collect(), 10],
    ['zipWithIndex, which does too', (rdd) => rdd.zipWithIndex().collect(), 10],
    ['a shuffle that is measured first', (rdd) => rdd.distinct().count(), 10],
    [
      'two actions on a cache',
      (rdd) =>
        rdd
          .cache()
          .count()
          .then(() => rdd.sum()),
      10,
    ],
    [
      'a sort of a cache',
      (rdd) =>
        rdd
          .cache()
          .sortBy((x) => x, 2)
          .count(),
      10,
    ],
    [
      'a checkpoint',
      (rdd) =>
        rdd
          .checkpoint()
          .count()
          .then(() => rdd.sum()),
      10,
    ],
    [
      'both',
      (rdd) =>
        rdd
          .cache()
          .checkpoint()
          .count()
          .then(() => rdd.sum()),
      10,
    ],
  ])('an accumulator counts the records of %s', async (_name, act, expected) => {
    const seen = sc.accumulator(100);
    await act(
      sc.range(10, 3).map((x) => {
        seen.add(1);
        return x;
      }),
    );
    expect(seen.value).toBe(100 + expected);
  });

  test("an accumulator's add may be the callback itself", async () => {
    const total = sc.accumulator(0);
    await sc.range(5, 2).foreach(total.add);
    expect(inspect(total)).toBe('{ value: 10 }');
  });

  test('a task that fails and runs again counts once', async () => {
    const { note, notes } = trace();
    const seen = sc.accumulator(0);
    await sc.range(4, 1).foreach((x) => {
      seen.add(note(x));
      if (notes().length === 3) throw new Error('just this once');
    });
    expect([notes(), seen.value]).toEqual([[0, 1, 2, 0, 1, 2, 3], 6]);
  });
});

describe('toDebugString', () => {
  const described = async (rdd: RDD<unknown>) =>
    (await rdd.toDebugString()).replace(/ at plans\.test\.ts:\d+/g, '').split('\n');

  test('shows the stages, their partitions and the calls in them', async () => {
    await sc.fs.writeFile('/words.txt', 'a\nb\na\n');
    const counts = sc
      .textFile('/words.txt')
      .map((word) => [word, 1])
      .reduceByKey(add, 3)
      .cache();
    expect(await described(counts.join(counts).sortByKey())).toEqual([
      'Stage 1: 1 partition',
      '  textFile (/words.txt)',
      '  map',
      '  reduceByKey (combines, then shuffles)',
      'Stage 2: 3 partitions, after stage 1',
      '  reduceByKey (cached)',
      '  join (already partitioned)',
      '  sortByKey (samples the keys)',
      'Stage 3: 1 partition, after stage 2',
      '  sortByKey (chooses the ranges)',
      'Stage 4: 3 partitions, after stages 1 and 3',
      '  reduceByKey (cached)',
      '  join (already partitioned)',
      '  sortByKey (shuffles)',
      'Stage 5: up to 16 partitions, to suit the data, after stage 4',
      '  sortByKey',
    ]);
  });

  test('names the line of each call', async () => {
    const [rdd, here] = [sc.range(1, 1), new Error().stack?.match(/plans\.test\.ts:\d+/)];
    expect(await rdd.toDebugString()).toBe(`Stage 1: 1 partition\n  range at ${here}`);
  });

  test('settles nothing, and starts at a checkpoint once that is taken', async () => {
    const shuffled = sc.range(4, 2).distinct(2);
    const texts = shuffled.map(String);
    await texts.toDebugString();
    shuffled.checkpoint();
    await texts.count();
    expect(await described(texts)).toEqual([
      'Stage 1: 2 partitions',
      '  checkpoint of distinct (2 files)',
      '  map',
    ]);
  });
});

describe('cache and checkpoint', () => {
  test('a cache is computed once, until unpersist', async () => {
    const { note, notes } = trace();
    const rdd = sc.range(6, 3).map(note).cache();
    expect([await rdd.count(), await rdd.sum(), await rdd.union(rdd).count()]).toEqual([6, 15, 12]);
    expect(notes()).toHaveLength(6);
    await rdd.unpersist().count();
    expect(notes()).toHaveLength(12);
    await rdd.cache().count();
    await rdd.count();
    expect(notes()).toHaveLength(18);
  });

  test('a callback that changes cached records does not change the cache', async () => {
    const lists = sc
      .range(3, 2)
      .map((x) => [x])
      .cache();
    for (const _ of upTo(2)) expect(await lists.map((list) => list.push(9)).sum()).toBe(6);
    expect(await lists.collect()).toEqual([[0], [1], [2]]);
  });

  test('tasks run where their partitions are cached', async () => {
    const cached = sc.range(3, 3).map(nodePid).cache();
    const holders = await cached.collect();
    // One at a time, so that the holder is always free and the first free node is not always it.
    const readers = [];
    for await (const pid of cached.map(nodePid)) readers.push(pid);
    expect(new Set(holders).size).toBe(3);
    expect(readers).toEqual(holders);
  });

  test('when a node dies, its share of a cache is rebuilt and a checkpoint is only read', async () => {
    const [forCache, forCheckpoint] = [trace(), trace()];
    const cached = sc.range(3, 3).map(forCache.note).keyBy(nodePid).cache();
    const saved = sc.range(6, 3).map(forCheckpoint.note).checkpoint();
    const [[victim, lost]] = await cached.collect();
    await saved.count();
    process.kill(victim, 'SIGKILL');

    expect(await saved.collect()).toEqual(upTo(6));
    expect(await cached.values().collect()).toEqual(upTo(3));
    expect(forCheckpoint.notes()).toHaveLength(6);
    expect(forCache.notes().slice(3)).toEqual([lost]);
  });
});
