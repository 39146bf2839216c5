// Parquet to and from real Spark and pyarrow, and what Spark prints for the same rows.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { pythonBin } from '../../bench/peers/python.ts';
import { printed } from '../dataframe/printed.ts';
import { connected } from '../rdd/connected.ts';

const { cluster, sc } = await connected();
const SCHEMA = `id long, name string, price decimal(12,2), share double, sold date, at timestamp, raw binary,
  tags array<string>, place struct<x:int,y:string>, stock map<string,long>, ok boolean, shop string`;
const FULL = {
  id: 2n ** 62n + 1n,
  name: 'Köln 東京 and a long tail',
  price: 12.5,
  share: 0.1,
  sold: new Date('2024-02-29'),
  at: new Date('2024-01-02T03:04:05.678Z'),
  raw: Buffer.of(0, 255),
  tags: ['a', null],
  place: { x: 1, y: null },
  stock: new Map([['k', 7]]),
  ok: true,
  shop: 'a/b é%',
};
const ROWS = [
  FULL,
  { ...Object.fromEntries(Object.keys(FULL).map((name) => [name, null])), id: 2 },
];
const frame = sc.createDataFrame(ROWS, SCHEMA);
const local = (name: string) => `file:${join(cluster.dir, name)}`;
let seen: Record<string, unknown>;

beforeAll(async () => {
  await frame
    .withColumn('at', 'CAST("at" AS TIMESTAMPTZ)')
    .write.parquet(local('hyrax'), { partitionBy: 'shop' });
  await frame
    .select('sum(id) AS total')
    .write.parquet(local('total.parquet'), { singleFile: true });
  const python = join(pythonBin(), 'python');
  const env = {
    ...process.env,
    TZ: 'UTC',
    LC_ALL: 'C.UTF-8',
    PYSPARK_PYTHON: python,
    SPARK_LOCAL_IP: '127.0.0.1',
    TMPDIR: cluster.dir,
    JAVA_TOOL_OPTIONS: `-XX:TieredStopAtLevel=1 -Djava.io.tmpdir=${cluster.dir}`,
  };
  await promisify(execFile)(python, [join(import.meta.dirname, 'tables.py'), cluster.dir], {
    env,
    cwd: cluster.dir,
  });
  seen = JSON.parse(readFileSync(join(cluster.dir, 'seen.json'), 'utf8'));
});

test('Spark and pyarrow read the rows that we write, with their folders, and a sum keeps every digit', () => {
  expect(seen.written).toContain('4611686018427387905');
  expect([seen.bySpark, seen.byArrow, seen.total]).toEqual([
    seen.written,
    seen.writtenAsArrow,
    '4611686018427387907',
  ]);
});

test.each(['spark', 'pyarrow'])('we read what %s writes', async (writer) => {
  expect(await sc.read.parquet(local(writer)).orderBy('id desc').collect()).toEqual(ROWS);
});

test("pyarrow's row groups are split and skipped", async () => {
  await cluster.write('/groups.parquet', readFileSync(join(cluster.dir, 'groups.parquet')), {
    chunkSize: 8000,
  });
  const some = sc.read.parquet('/groups.parquet').where("n BETWEEN 700 AND 4899 AND s = '0'");
  expect([await some.count(), await printed(() => some.explain())]).toEqual([
    600,
    expect.stringContaining('9 of 20 row groups'),
  ]);
});

test('show and printSchema print what Spark does', async () => {
  expect([
    await printed(() => frame.show()),
    await printed(() => frame.show(1, { truncate: false })),
  ]).toEqual(seen.show);
  expect(await printed(() => frame.select('* EXCLUDE ("at")').printSchema())).toBe(seen.schema);
});
