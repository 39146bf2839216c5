// Executors with 64 MiB, and data that does not fit in them.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Context, connect } from '../../index.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster } from '../support/cluster.ts';
import { schedulerOf } from './files.ts';

let cluster: TestCluster;
let sc: Context;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 2, replication: 1, executorBytes: 64 * MiB });
  sc = await connect(cluster.local.endpoint);
});
afterAll(async () => {
  await sc.close();
  await cluster.stop();
});

const ROWS = 40_000;
/** 80 MB of different strings, in a scrambled order, from one task. */
const wide = () =>
  sc.range(ROWS, 1).map((row) =>
    String((row * 7919) % ROWS)
      .padStart(5, '0')
      .padEnd(2000, '.'),
  );
const spills = async () => (await schedulerOf(cluster)('listJobs', {}))[0].counters.spills;

test('a sort spills, and mapPartitions still gets the whole partition in order', async () => {
  const inPlace = wide()
    .sortBy((text) => text.slice(0, 5), 1)
    .mapPartitions((texts) => {
      let count = 0;
      for (const text of texts) if (Number(text.slice(0, 5)) === count) count++;
      return [count];
    });
  expect(await inPlace.collect()).toEqual([ROWS]);
  expect(await spills()).toBeGreaterThan(5);
});

test('distinct and reduceByKey spill, by the count of keys and by the size of values', async () => {
  expect(
    await sc
      .range(1_000_000, 1)
      .map((row) => row % 700_000)
      .distinct(1)
      .count(),
  ).toBe(700_000);
  expect(await spills()).toBeGreaterThan(3);
  const joined = wide()
    .map((text) => [text.slice(0, 3), text])
    .reduceByKey((a, b) => a + b, 1);
  expect(await joined.map(([, text]) => text.length).sum()).toBe(ROWS * 2000);
  expect(await spills()).toBeGreaterThan(5);
});

test('one key with all the rows streams through either side of a join', async () => {
  const [heavy, light] = [
    wide()
      .map((text) => ['k', text])
      .partitionBy(1),
    sc.parallelize(
      [
        ['k', 1],
        ['k', 2],
      ],
      1,
    ),
  ];
  expect(await Promise.all([heavy.join(light).count(), light.join(heavy).count()])).toEqual([
    2 * ROWS,
    2 * ROWS,
  ]);
});

test('where an array cannot fit, the error names the key and the way out', async () => {
  await expect(
    wide()
      .groupBy(() => 'whale', 1)
      .count(),
  ).rejects.toThrow(/key 'whale' do not fit.*reduceByKey/);
});

test("a job's reducer streams one key that is larger than its memory", async () => {
  await cluster.write('/one', 'line\n');
  cluster.localFile(
    'skew.js',
    `export default {
       map(line, emit) { for (let row = 0; row < ${ROWS}; row++) emit('k', String(row).padEnd(2000)); },
       reduce(key, values, emit) { let size = 0; for (const value of values) size += value.length; emit(key, size); },
     };`,
  );
  await cluster.ok('job', 'submit', 'skew.js', '--input', '/one', '--output', '/size');
  expect(await cluster.lines('/size')).toEqual([`k\t${ROWS * 2000}`]);
});

test('user code that runs out of memory, exits, or throws in a timer fails its job and nothing else', async () => {
  const one = sc.range(1, 1);
  const hoard = () => {
    for (const all = []; ; ) all.push(new Array(100_000).fill(1));
  };
  await Promise.all([
    expect(one.map(hoard).count()).rejects.toThrow(
      /ran out of memory \(64 MiB\).*--executor-memory/,
    ),
    expect(one.map(() => process.exit(3)).count()).rejects.toThrow('exited with code 3'),
    expect(one.foreach(() => new Promise(() => setTimeout(() => JSON.parse('{'))))).rejects.toThrow(
      'SyntaxError',
    ),
  ]);
  expect(await one.count()).toBe(1);
});

test('the number of partitions follows the size of the shuffle', async () => {
  expect(await sc.range(1000, 50).distinct().getNumPartitions()).toBe(1);
  expect(
    await wide()
      .keyBy((text) => text)
      .groupByKey()
      .getNumPartitions(),
  ).toBe(4);
});
