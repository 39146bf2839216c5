import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packed } from '../../dataframe/sources/packing.ts';
import { connected, inOrder } from '../rdd/connected.ts';
import { startNode } from '../support/cluster.ts';
import { oracle } from './oracle.ts';
import { printed, typesOf } from './printed.ts';

const { cluster, sc } = await connected();
const duck = await oracle(cluster);
const ROWS = [
  { id: 1, text: 'a,"b"\nc', price: 1.5, year: 2023, shop: "O'Neil/50% é" },
  { id: 2, text: '', price: null, year: 2024, shop: null },
  { id: 3, text: '=1+1', price: -2, year: 2024, shop: '00501' },
];
const sales = sc.createDataFrame(ROWS);

test.each(['parquet', 'csv', 'json'])(
  '%s comes back as written: as parts, in key=value folders, and as one file',
  async (format) => {
    const ways = [
      [`/${format}'s parts`, { compression: 'gzip' }],
      [`/${format}/folders`, { partitionBy: ['YEAR', 'shop'] }],
      [`/${format}/one.${format}`, { singleFile: true }],
      [`file:${cluster.dir}/${format}`, { partitionBy: 'year' }],
      [`file:${cluster.dir}/one.${format}`, { singleFile: true }],
    ];
    for (const [path, options] of ways) {
      await sales.write[format](path, options);
      expect(await sc.sql(`FROM '${path.replaceAll("'", "''")}' ORDER BY id`).collect()).toEqual(
        ROWS,
      );
    }
    expect((await sc.fs.stat(`/${format}/one.${format}`)).isFile()).toBe(true);
    expect(readdirSync(join(cluster.dir, format))).toEqual(['_SUCCESS', 'year=2023', 'year=2024']);
    const pruned = sc.read[format](`/${format}/folders`)
      .where("year + 1 = 2025 AND shop LIKE '00%'")
      .select('id');
    expect(await pruned.collect()).toEqual([{ id: 3 }]);
    expect(await printed(() => pruned.explain())).toMatch(/1 of 3 (files|row groups)/);
    const hidden = sc.read[format](`/${format}/folders`)
      .select('year AS y')
      .where('list_filter([2023], year -> year < y) <> []');
    expect(await hidden.count()).toBe(2);
    expect(await typesOf(sc.read[format](`/${format}/folders/year=2024`))).not.toContain('year');
  },
);

test('the folders below a path make columns, however it is written, and those above it do not', async () => {
  await cluster.write('/shop/year=1/shop/day=2/a.csv', 'id\n1\n');
  expect(await sc.read.csv('/shop').collect()).toEqual([{ id: 1, year: 1, day: 2 }]);
  expect(await sc.read.csv('/shop/*/shop/day=2').collect()).toEqual([{ id: 1, year: 1 }]);
  await sales.select('id').write.csv(`file:${cluster.dir}/id=7/data`);
  const before = process.cwd();
  process.chdir(join(cluster.dir, 'id=7'));
  onTestFinished(() => process.chdir(before));
  expect(await sc.read.csv('file:data').collect()).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});

test.each(['parquet', 'csv', 'json'])(
  'a column that some %s files hold and others have as a folder is refused',
  async (format) => {
    await sales.write[format](`/both-${format}`, { partitionBy: 'year' });
    await sales.write[format](`/both-${format}/old`, { singleFile: true });
    await expect(sc.read[format](`/both-${format}`).count()).rejects.toThrow(
      `/old': it holds the column "year", which other files have as a folder`,
    );
  },
);

test('a result with no rows keeps its schema', async () => {
  for (const partitionBy of [[], ['year']]) {
    await sales.where('id < 0').write.parquet('/none', { overwrite: true, partitionBy });
    expect([
      await typesOf(sc.read.parquet('/none')),
      await sc.read.parquet('/none').count(),
    ]).toEqual([await typesOf(sales), 0]);
  }
  await sales.where('id = 3').write.parquet('/none', { overwrite: true, partitionBy: 'year' });
  expect(await sc.fs.readdir('/none')).toEqual(['_SUCCESS', 'year=2024']);
});

test('a write that fails leaves the old output whole, and one may replace its own input', async () => {
  await sales.write.parquet('/kept');
  await expect(sales.write.parquet('/kept')).rejects.toThrow('overwrite');
  await expect(sales.write.csv('/kept', { singleFile: true, overwrite: true })).rejects.toThrow(
    'Is a directory',
  );
  const kept = sc.read.parquet('/kept');
  await expect(
    kept.select("if(id = 3, error('no'), id)").write.parquet('/kept', { overwrite: true }),
  ).rejects.toThrow('/kept is unchanged');
  await kept
    .groupBy()
    .agg('sum(id) + 9007199254740993 AS n')
    .write.parquet('/kept', { overwrite: true });
  expect(await sc.read.parquet('/kept').collect()).toEqual([{ n: 9007199254740999n }]);
  await expect(sales.write.csv('/x', { partitionBy: 'yaer' })).rejects.toThrow(
    'Did you mean "year"',
  );
});

test('formulas are disarmed in cells and headings, and negative numbers are left alone', async () => {
  const path = join(cluster.dir, 'sheet.csv');
  const frame = sc.createDataFrame(
    [
      ['=1+1', -2],
      [' @x', 3],
      ['a-b', 4],
    ],
    ['+sum', 'n'],
  );
  await frame.write.csv(`file:${path}`, { singleFile: true, escapeFormulas: true, delimiter: ';' });
  expect(readFileSync(path, 'utf8')).toBe("'+sum;n\n'=1+1;-2\n' @x;3\na-b;4\n");
});

test('Parquet files are matched by name and widened, or refused with both named', async () => {
  await duck.store(
    "SELECT 1::INTEGER AS n, 'a' AS s, {x: 1} AS o, 1.5::DECIMAL(3,1) AS d",
    '/mixed/1.parquet',
  );
  await duck.store(
    "SELECT 1234 AS d, {y: 'b', x: 2} AS o, 9007199254740993 AS N, true AS more",
    '/mixed/2.parquet',
  );
  expect(await sc.read.parquet('/mixed').collect()).toEqual([
    { n: 1, s: 'a', o: { x: 1, y: null }, d: 1.5, more: null },
    { n: 9007199254740993n, s: null, o: { x: 2, y: 'b' }, d: 1234, more: true },
  ]);
  await duck.store('SELECT 0.5::DOUBLE AS n', '/mixed/3.parquet');
  await expect(sc.read.parquet('/mixed').count()).rejects.toThrow(
    "long in `/mixed/2.parquet' and double in `/mixed/3.parquet'",
  );
  expect(await sc.read.parquet('/mixed', { schema: 'n string' }).where("n < '2'").count()).toBe(2);
});

test('a schema for Parquet neither rounds a value nor hides a misspelt name', async () => {
  await sales.write.parquet('/typed');
  await expect(sc.read.parquet('/typed', { schema: 'price long' }).collect()).rejects.toThrow(
    '1.5 does not fit price',
  );
  await expect(sc.read.parquet('/typed', { schema: 'prize double' }).count()).rejects.toThrow(
    'Did you mean "price"',
  );
  expect(
    (await sc.read.parquet('/typed', { schema: 'price decimal(5,1)' }).collect()).map(
      ({ price }) => price,
    ),
  ).toEqual([1.5, null, -2]);
});

test('nor does it round a value inside another', async () => {
  await duck.store("SELECT [1.5] AS l, {x: 1.5, s: 'a'} AS o, map {1: 1.5} AS m", '/inner.parquet');
  const read = (schema) => sc.read.parquet('/inner.parquet', { schema }).collect();
  for (const schema of ['l array<long>', 'o struct<x:long>', 'm map<int,int>'])
    await expect(read(schema)).rejects.toThrow(/1\.5.* does not fit/);
  await duck.store('SELECT [1e0, NULL] AS l', '/inner.parquet');
  expect(await read('l array<long>')).toEqual([{ l: [1, null] }]);
});

test('arrays of a fixed size and unions lose nothing in Parquet', async () => {
  const items = [
    'array_value((1::HUGEINT << 100) + 1) AS n',
    'array_value(to_microseconds(1000123)) AS t',
    'union_value(n := 7) AS u',
  ];
  await sc.sql(`SELECT ${items}`).write.parquet('/arrays');
  expect(await sc.read.parquet('/arrays').collect()).toEqual([
    { n: [2n ** 100n + 1n], t: ['00:00:01.000123'], u: '7' },
  ]);
});

test('an interval survives Parquet, and one column of lists survives CSV', async () => {
  await sc.sql('SELECT to_microseconds(1000123) AS t').write.parquet('/interval');
  expect(await sc.read.parquet('/interval').collect()).toEqual([{ t: '00:00:01.000123' }]);
  const tags = ['a|b', 'c|d', 'e|f'].map((tags) => ({ tags }));
  await sc.createDataFrame(tags).write.csv('/tags.csv', { singleFile: true });
  expect(await sc.read.csv('/tags.csv').collect()).toEqual(tags);
});

test('statistics rule out no row group that has a matching row', async () => {
  await duck.run(`CREATE TABLE t AS SELECT range AS id, if(range = 9, 'nan'::DOUBLE, range) AS f, if(range < 2048, NULL, range::VARCHAR) AS s,
    chr((90 + range // 30)::INTEGER) AS c, DATE '2020-01-01' + range::INTEGER AS d, (range / 8)::DECIMAL(9,3) AS m FROM range(12288)`);
  await duck.store('FROM t', '/t.parquet', { options: 'FORMAT parquet, ROW_GROUP_SIZE 2048' });
  const filters = {
    'id = 2047': 1,
    '2048 > id OR id IN (5000, 5001)': 2,
    'id < 0': 0,
    'f > 12000': 6,
    'f < 5000': 3,
    's IS NULL': 1,
    's IS NOT NULL AND s = 9999': 5,
    "s >= '9'": 1,
    "c = 'é'": 6,
    "d BETWEEN '2020-01-01' AND DATE '2020-01-01' + INTERVAL 2048 DAY": 2,
    'm > 1535.8': 1,
    "d = strftime(DATE '2020-01-02', '%Y-%m-%d')": 6,
    "id IN (concat('1', '2'), '7')": 6,
    'NOT (id < 5000)': 4,
    'NOT (id < 5000 AND f < 5000)': 6,
  };
  const t = sc.read.parquet('/t.parquet');
  for (const [filter, groups] of Object.entries(filters)) {
    const [[count]] = await duck.rows(`SELECT count(*) FROM t WHERE ${filter}`);
    const plan = await printed(() => t.where(filter).explain());
    expect([filter, await t.where(filter).count(), /(\d) of 6 row/.exec(plan)[1]]).toEqual([
      filter,
      Number(count),
      String(groups),
    ]);
  }
});

test('dfs sql prints a table, CSV or JSON, and stores a result', async () => {
  cluster.localFile('in.csv', 'n;t\n9007199254740993;"=a,b"\n2;\n');
  const query = "SELECT *, 'nan'::DOUBLE AS f FROM 'file:in.csv'";
  const outputs = await Promise.all(
    [[], ['--csv', '--escape-formulas'], ['--json'], ['--output', '/stored.json']].map((flags) =>
      cluster.ok('sql', query, ...flags),
    ),
  );
  expect(outputs[0].split('\n')[3]).toBe('|9007199254740993|=a,b|nan|');
  expect(outputs.slice(1)).toEqual([
    `n,t,f\n9007199254740993,"'=a,b",nan\n2,,nan\n`,
    '[\n{"n":9007199254740993,"t":"=a,b","f":"NaN"},\n{"n":2,"t":null,"f":"NaN"}\n]\n',
    '',
  ]);
  expect(
    inOrder(
      (await sc.read.json('/stored.json', { strict: true }).collect()).map(({ n }) => Number(n)),
    ),
  ).toEqual([2, 2 ** 53]);
  expect(await cluster.dfs(['sql', "FROM 'in.csv'"])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('file:in.csv'),
  });
});

test('dfs sql stores a result in the format that its name says', async () => {
  const query = "SELECT 1 AS n, ['nan'::DOUBLE, 2]::DOUBLE[2] AS pair";
  await Promise.all(
    ['/r.tsv', '/r.jsonl'].map((name) => cluster.ok('sql', query, '--output', name)),
  );
  expect((await cluster.ok('cat', '/r.tsv')).split('\n')[0]).toBe('n\tpair');
  expect(await cluster.ok('cat', '/r.jsonl')).toBe('{"n":1,"pair":["NaN",2.0]}\n');
  expect(await cluster.dfs(['sql', query, '--output', '/r.csv', '--json'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ends in .csv, and the format is json'),
  });
});

test('a program that touches no DataFrame loads DuckDB in no process', async () => {
  const program = `
    import { connect } from 'hyrax';
    const loaded = () => process.report.getReport().sharedObjects.some((path) => path.includes('duckdb'));
    const sc = await connect();
    const look = async () => [loaded(), (await sc.range(2, 2).map(loaded).collect()).includes(true)];
    const before = await look();
    await sc.createDataFrame([{ n: 1 }]).collect();
    console.log(JSON.stringify([before, await look()]));
    await sc.close();`;
  const { stdout } = await startNode(['--input-type=module', '--eval', program], {
    env: cluster.env,
    input: '',
  }).ended;
  expect(JSON.parse(stdout)).toEqual([
    [false, false],
    [true, true],
  ]);
});

test('neighbouring splits share a task only if one node holds them all', () => {
  const tasksOf = (holders: string) =>
    packed(
      holders.split(' ').map((nodes) => ({ bytes: 1, nodes: [...nodes] })),
      2,
    ).map((run) => run.map(({ nodes }) => nodes.join('')).join(' '));
  expect(tasksOf('ab ab ab ab ab ab')).toEqual(['ab ab ab', 'ab ab ab']);
  expect(tasksOf('ab bc ca de fg fh')).toEqual(['ab bc', 'ca', 'de', 'fg fh']);
});

test('packed splits give every row once, in the order of the file', async () => {
  await duck.store(
    'SELECT range AS id, md5(range::VARCHAR) AS s FROM range(61440)',
    '/long.parquet',
    { options: 'FORMAT parquet, ROW_GROUP_SIZE 2048', chunkSize: 300_000 },
  );
  const rows = sc.read.parquet('/long.parquet').where('length(s) = 32').select('id').rdd;
  expect(await rows.getNumPartitions()).toBe(2);
  expect((await rows.collect()).every(({ id }, at, all) => id === at && all.length === 61440)).toBe(
    true,
  );
});
