import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connected, warnings } from '../rdd/connected.ts';
import { TEST_DATA } from '../support/data.ts';
import { answerOf, oracle } from './oracle.ts';
import { printed, typesOf } from './printed.ts';

const { cluster, sc, jobsOf } = await connected({ replication: 1 });
const duck = await oracle(cluster);
const PEOPLE = [
  { name: 'John', age: 19 },
  { name: 'Smith', age: 23 },
  { name: 'Sarah', age: 18 },
];

test('a schema is inferred from rows, and given for tuples', async () => {
  const inferred = sc.createDataFrame(sc.parallelize(PEOPLE, 4));
  expect(await printed(() => inferred.printSchema())).toBe(
    'root\n |-- name: string (nullable = true)\n |-- age: long (nullable = true)',
  );
  const tuples = PEOPLE.map(Object.values);
  for (const schema of [
    'name string, age long',
    { name: 'string', age: 'bigint' },
    await inferred.schema(),
    ['name', 'age'],
  ]) {
    const given = sc.createDataFrame(tuples, schema);
    expect([await typesOf(given), await given.collect()]).toEqual([
      'name string, age long',
      PEOPLE,
    ]);
  }
});

test('a CSV with a header gets a schema, its misfits go to badLines, and a missing file is not a malformed one', async () => {
  const warned = warnings();
  await cluster.write('/people.csv', 'name,age\nJohn,19\nSmith,23,extra\nSarah,18\n');
  const people = sc.read.csv('/people.csv');
  expect([await typesOf(people), await people.collect()]).toEqual([
    'name string, age long',
    [PEOPLE[0], PEOPLE[2]],
  ]);
  expect(await people.badLines.collect()).toEqual([
    {
      file: '/people.csv',
      offset: 17,
      text: 'Smith,23,extra',
      reason: 'it has 3 fields, and the table has 2',
    },
  ]);
  expect(warned).toEqual([expect.stringContaining('1 line of /people.csv does not fit')]);
  await expect(sc.read.csv('/nobody.csv').count()).rejects.toMatchObject({ code: 'ENOENT' });
  await cluster.write('/broken.csv', 'name,age\n"John,19\nSarah,18\n');
  await expect(sc.read.csv('/broken.csv').count()).rejects.toThrow(
    'a quote in the record at byte 9 is never closed',
  );
  await expect(sc.read.parquet('/people.csv').count()).rejects.toThrow('not a Parquet file');
});

test('a query reads only the columns and row groups that it needs', async () => {
  const rows =
    'SELECT range AS id, md5(range::VARCHAR) AS a, md5((-range)::VARCHAR) AS b, range % 7 AS k FROM range(40960)';
  await duck.store(rows, '/wide.parquet', {
    options: 'FORMAT parquet, ROW_GROUP_SIZE 4096',
    chunkSize: 500_000,
  });
  const wide = sc.read.parquet('/wide.parquet');
  const shareRead = async (frame, rows: number) => {
    const jobs = await jobsOf(async () => expect((await frame.collect())[0].n).toBe(rows));
    const bytes = jobs.reduce(
      (total, { counters }) => total + counters.localBytes + counters.remoteBytes,
      0,
    );
    return bytes / (await sc.fs.stat('/wide.parquet')).size;
  };
  const counting = (frame, what: string) => frame.groupBy().agg(`count(DISTINCT ${what}) AS n`);
  expect(await shareRead(counting(wide, 'a || b'), 40960)).toBeGreaterThan(0.9);
  expect(await shareRead(counting(wide, 'A'), 40960)).toBeLessThan(0.5);
  // The equality makes DuckDB look for Bloom filters.
  expect(
    await shareRead(counting(wide.where('id BETWEEN 5000 AND 5069 AND k = 3'), 'a || b'), 10),
  ).toBeLessThan(0.12);
});

describe.skipIf(!TEST_DATA)('public data', () => {
  const read = (...path: string[]) => readFileSync(join(TEST_DATA, ...path));
  const named = (folder: string, ending: string) =>
    (TEST_DATA ? readdirSync(join(TEST_DATA, folder)) : []).filter((name) => name.endsWith(ending));

  test.each([3, 40, 1000])(
    'people.json is shown as Spark shows it, in chunks of %d bytes',
    async (chunkSize) => {
      await cluster.write('/people.json', read('people.json'), { chunkSize });
      const people = sc.read.json('/people.json');
      const [rule, top] = [
        '+----+-------+',
        ['| age|   name|', '+----+-------+', '|NULL|Michael|', '|  30|   Andy|'],
      ];
      expect(await printed(() => people.show())).toBe(
        [rule, ...top, '|  19| Justin|', rule].join('\n'),
      );
      expect(await printed(() => people.show(2))).toBe(
        [rule, ...top, rule, 'only showing top 2 rows'].join('\n'),
      );
    },
  );

  test.each(named('csv', '.csv'))('csv-spectrum: %s', async (name) => {
    const expected = JSON.parse(read('csv', name.replace('.csv', '.json')).toString());
    for (const chunkSize of [5, 16, 1000]) {
      await cluster.write('/spectrum.csv', read('csv', name), { chunkSize });
      expect(await sc.read.csv('/spectrum.csv', { inferSchema: false }).collect()).toEqual(
        [expected].flat(),
      );
    }
  });

  test.each(named('parquet', '.parquet'))(
    'parquet-testing: %s is read, written and read again',
    async (name) => {
      const expected = await duck.answer(`FROM '${join(TEST_DATA, 'parquet', name)}'`);
      for (const chunkSize of [97, 1024, 1 << 20]) {
        await cluster.write(`/${name}`, read('parquet', name), { chunkSize });
        expect(await answerOf(sc, `FROM '/${name}'`)).toEqual(expected);
      }
      const frame = sc.read.parquet(`/${name}`);
      await frame
        .select(expected[0].map((column) => column.toUpperCase()))
        .write.parquet('/again', { overwrite: true });
      expect(await sc.read.parquet('/again').collect()).toEqual(await frame.collect());
    },
  );

  test('a Parquet file gives the rows that its authors list beside it', async () => {
    const path = `file:${join(TEST_DATA, 'parquet', 'delta_encoding_optional_column')}`;
    const parquet = sc.read.parquet(`${path}.parquet`);
    const listed = await sc.read
      .csv(`${path}_expect.csv`, { schema: await parquet.schema() })
      .collect();
    expect(listed).toHaveLength(100);
    expect(await parquet.collect()).toEqual(listed);
  });
});
