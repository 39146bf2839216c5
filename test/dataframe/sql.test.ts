import { expect, test, vi } from 'vitest';
import { connected } from '../rdd/connected.ts';
import { answerOf, comparable } from './oracle.ts';
import { printed } from './printed.ts';
import { tables } from './tables.ts';

vi.mock('../../mapreduce/plan/fitting.ts', async (original) => ({
  ...(await original()),
  partitionsFor: (_bytes, buckets) => Math.min(buckets, 2),
}));

const { cluster, sc } = await connected();
const duck = await tables(cluster, sc);
const REMAINDER = 'the rest in one task';

async function planIfRight(sql: string) {
  const isOrdered = /ORDER BY [^)]*$/.test(sql);
  expect(comparable(await answerOf(sc, sql), isOrdered)).toEqual(
    comparable(await duck.answer(sql), isOrdered),
  );
  return printed(() => sc.sql(sql).explain());
}

test.each([
  'SELECT K, a.S, count(*) FROM a GROUP BY k, s ORDER BY 3 DESC, k, s',
  'SELECT k + 1 AS next, sum(v) AS total FROM a WHERE next > 3 GROUP BY next HAVING total > 0 ORDER BY total DESC',
  ...['k', 'd', 'v', 'k > 3', 'CAST(v AS FLOAT)'].map(
    (key) => `SELECT ${key} AS key FROM a WHERE id % 40 = 0 ORDER BY key DESC`,
  ),
  'SELECT c.id FROM b LEFT JOIN c USING (id) ORDER BY id DESC',
  'SELECT "1 AS z, c".* FROM c AS "1 AS z, c", main.b AS "x y"("a b") WHERE "a b" = 1',
  'SELECT -id AS id FROM c ORDER BY id',
  'SELECT s FROM c ORDER BY v DESC, id',
  'SELECT * EXCLUDE (d) REPLACE (v * 2 AS v) FROM c',
  'SELECT c.*, b.* FROM b JOIN c ON b.id = c.id',
  'SELECT c.*, b.* FROM b FULL JOIN c USING (k)',
  'SELECT c.*, b.* FROM b LEFT JOIN c USING (k)',
  'SELECT * FROM b FULL JOIN c USING (k, id)',
  'SELECT * FROM (SELECT id, s FROM a) NATURAL JOIN (SELECT id, v FROM c)',
  'SELECT count(*) FROM a, c, b WHERE a.k = b.k AND b.id = c.id',
  'SELECT count(*), count(b.id) FROM c CROSS JOIN c AS e RIGHT JOIN b ON c.id = b.id',
  'SELECT count(*) FROM a FULL JOIN (SELECT CAST(k AS VARCHAR) AS t FROM c) ON k = t',
  'SELECT count(*) FROM (SELECT -0e0 * id AS z FROM c) FULL JOIN (SELECT 0e0 * id AS z FROM b) USING (z)',
  'SELECT count(*), sum(v), avg(v), min(s), count(DISTINCT k) FROM a WHERE id < 0',
  'SELECT count(*) FROM (SELECT max(v) FROM a)',
  'SELECT k, s, grouping(k, s), count(DISTINCT d), avg(k) FROM a GROUP BY CUBE (k, s)',
  'SELECT k, median(v), stddev(v), list(id ORDER BY id DESC)[1:2], mode(id % 1) FROM a GROUP BY k',
  'SELECT geomean(id + 1), weighted_avg(v, id) FROM c',
  'SELECT s, avg(d), sum(CAST(id AS HUGEINT) << 100) FROM b GROUP BY s',
  'SELECT k, rank() OVER (ORDER BY sum(v)) FROM a GROUP BY k',
  'SELECT id FROM a QUALIFY row_number() OVER (PARTITION BY k ORDER BY id) = 1',
  'SELECT count(*) FROM (SELECT id, unnest([1, 2, k]) AS each FROM c) WHERE id < 9',
  'SELECT id, list_transform([1, 2], k -> k + id), to_json(struct_pack(k, s)), {x: v}.x FROM c',
  'SELECT id FROM c WHERE v > (SELECT avg(v) FROM a) AND EXISTS (FROM b)',
  'WITH t(x, y) AS (SELECT k, sum(v) FROM a GROUP BY k) SELECT l.x, r.y FROM t l JOIN t r ON l.x = r.x + 1',
  'SELECT id * 1e0 / 3 AS third, 9007199254740993 + id, 0.1 + id FROM c',
  'SELECT k FROM a UNION SELECT NULL FROM b UNION SELECT 2.5 FROM c ORDER BY 1',
  'SELECT * FROM (FROM a ORDER BY id LIMIT 50) WHERE k = 3',
  'SELECT id FROM a ORDER BY id DESC OFFSET 4490',
  `SELECT DISTINCT to_microseconds(-k), CAST(s AS ENUM('x', 'y', 'z')), [k]::DOUBLE[1], union_value(n := v), {t: d::TIMESTAMP_MS},
     CAST(s AS BLOB), map {1: [v::HUGEINT]}, to_json(s), 'nan'::DOUBLE, '101'::BIT, TIMETZ '01:00:00+02', v::VARIANT FROM (SELECT * REPLACE (coalesce(k, 0)::INT AS k) FROM b)`,
  'SELECT if(id % 2 = 0, to_days(id::INT), to_hours(25 * id)) AS i, id FROM b ORDER BY i, id',
  'SELECT [if(id % 2 = 0, to_days(id::INT), to_hours(25 * id))] AS i, id FROM b ORDER BY i DESC, id',
  "SELECT (TIME '01:00' + to_minutes(7 * id) || '+0' || id % 9)::TIMETZ AS t, id FROM b ORDER BY t, id",
  'SELECT list_transform([1, 2], k -> k + 1), count(*) FROM a GROUP BY k + 1',
  'SELECT list_transform([1], k -> k + 1), count(*) FROM a WHERE id < 0 GROUP BY ALL',
  "SELECT j -> 'id', list_reduce([1, 2], lambda k, v: k + v + id) AS n FROM (SELECT *, to_json({id: id}) AS j FROM c)",
  'WITH c AS (SELECT 1 AS id) SELECT count(*) FROM main.c',
  'SELECT k, (SELECT max(v) FROM b) + sum(v) FROM a GROUP BY k',
  'FROM (WITH t AS (FROM a WHERE k = 1) SELECT count(*) FROM t)',
  'SELECT list_transform([{x: 1}], o -> o.x), list_transform([1], K -> k) FROM (SELECT k, {x: id} AS o FROM c)',
])('this is split, and right: %s', async (sql) => {
  expect(await planIfRight(sql)).not.toContain(REMAINDER);
});

test.each([
  'SELECT 1 + 1, NULL',
  'SELECT id FROM c WHERE v > (SELECT avg(v) FROM a WHERE a.k = c.k)',
  'SELECT DISTINCT ON (k) k, id FROM a ORDER BY k, id',
  'SELECT k FROM a INTERSECT SELECT k FROM c WHERE id < 9',
  'SELECT id, s FROM b UNION ALL BY NAME SELECT v, id FROM c',
  'WITH RECURSIVE t(n) AS (SELECT min(id) FROM c UNION ALL SELECT n + 1 FROM t WHERE n < 4) FROM t JOIN b ON n = id',
  'WITH t AS (SELECT id, random() AS r FROM c) SELECT count(*) FROM t l JOIN t r USING (id, r)',
  'SELECT b.id, max(c.id) FROM b ASOF JOIN c ON b.v >= c.id GROUP BY ALL',
  'SELECT id, each FROM c, unnest([k, id]) AS u(each)',
  "FROM (SELECT k, s, v FROM b) PIVOT (sum(v) FOR s IN ('x', 'y'))",
  'PIVOT b ON s, day(d) USING sum(v) GROUP BY k',
  "WITH t AS (FROM c WHERE id < 9) FROM (PIVOT t ON k, s IN ('s1'))",
  'FROM (SELECT id, k, v FROM c) UNPIVOT (amount FOR name IN (k, v))',
  "SELECT max(COLUMNS('k|v')) FROM a",
  'SELECT count(DISTINCT s COLLATE NOCASE) FROM a',
  'SELECT s.upper(), c FROM c',
  'SELECT sum(v) AS v FROM c GROUP BY k HAVING v > 20',
  'SELECT id FROM c ORDER BY (s, id)',
  'SELECT count(*) FROM b FULL JOIN c ON (b.id, b.k) = (c.id, c.k)',
  'SELECT count(*) FROM (SELECT random() < 0.5 AS x, random() < 0.5 AS y FROM a GROUP BY 1, 2)',
  "FROM (SELECT id, s, v FROM b) PIVOT (sum(v) FOR s IN ('x')) p JOIN c ON p.id = c.id",
  'SELECT p[1], count(*) FROM (SELECT (k, s) AS p FROM c) GROUP BY p',
  'SELECT count(*) FROM (FROM a USING SAMPLE 10 ROWS)',
  'SELECT count(*) FROM (FROM a LIMIT 10%)',
  "SELECT c.id, t FROM c JOIN (VALUES (1, 'one')) v(id, t) USING (id) JOIN range(3) ON range = c.id",
  'SELECT column_name, min, count FROM (SUMMARIZE c)',
  'DESCRIBE b',
  'SELECT unnest({x: id}) FROM c',
  'SELECT (WITH t AS (SELECT id AS x) SELECT max(x) FROM b, t) AS x FROM c',
  'WITH t AS (SELECT 1 + 0 * random() AS x), u AS (FROM t) FROM (WITH t AS (SELECT 2 + 0 * random() AS x) FROM u)',
  'WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 3) FROM (PIVOT t ON n)',
  'FROM (WITH t AS (PIVOT b ON s USING sum(v) GROUP BY k), u AS (SELECT k, x FROM t) PIVOT u ON k USING sum(x))',
])('this has a remainder, and is right: %s', async (sql) => {
  expect(await planIfRight(sql)).toContain(REMAINDER);
});

test('what can be split below a remainder still is, and only the columns that it names travel', async () => {
  const plan = await planIfRight(
    'SELECT k FROM (SELECT k, count(*) AS n FROM a GROUP BY k) t WHERE n > (SELECT count(*) FROM c WHERE c.k = t.k)',
  );
  expect(plan).toMatch(
    /scan parquet \/a.parquet: 1 of 5 columns.*partial aggregate.*scan csv \/c.csv: 1 of 5 columns.*the rest/s,
  );
});

test('a small table is broadcast, and a filter runs before the join', async () => {
  const plan = await planIfRight(
    'SELECT a.*, t FROM a JOIN (SELECT id, s AS t FROM c) USING (id) WHERE k = 3',
  );
  expect(plan).toMatch(
    /3 tasks, where the chunks are\n {2}scan parquet.*\n {2}filter \(k#\d+ = 3\)\n.*\n {2}broadcast inner join/,
  );
});

test('both uses of a WITH clause see the same rows of a random view', async () => {
  sc.sql('SELECT id, random() AS r FROM c').createOrReplaceTempView('drawn');
  expect(await sc.sql('WITH t AS (FROM drawn) FROM t l JOIN t r USING (id, r)').count()).toBe(40);
});

test('every task sees the same now()', async () => {
  const [row] = await sc
    .sql(
      'SELECT count(DISTINCT t) AS times, max(t) AS t FROM (SELECT now() AS t, current_date FROM a)',
    )
    .collect();
  expect(row.times).toBe(1);
  expect(Math.abs(Date.now() - Number(row.t))).toBeLessThan(3_600_000);
});

test('ago() counts back from that same instant', async () => {
  const frame = sc.sql('SELECT DISTINCT epoch(now() - ago(INTERVAL 1 HOUR)) AS seconds FROM a');
  expect(await frame.collect()).toEqual([{ seconds: 3600 }]);
});

test('parameters stay values', async () => {
  const values = [
    "'; DROP TABLE a; --\0`x`",
    -1,
    0.1,
    2n ** 70n,
    true,
    null,
    new Date(5),
    Buffer.of(0, 255),
    ['a', 'b'],
  ];
  const [row] = await sc
    .sql(`SELECT ${values.map((_, at) => `? AS c${at}`)} FROM c LIMIT 1`, values)
    .collect();
  expect(Object.values(row)).toEqual(values);
  expect(
    await sc.sql('FROM c WHERE id < $most AND s <> $Not', { most: 5, not: "' OR true --" }).count(),
  ).toBe(Number((await duck.rows('SELECT count(s) FROM c WHERE id < 5'))[0][0]));
  await expect(sc.sql('SELECT ?, ?', [1]).count()).rejects.toThrow('parameter $2, and no value');
  await expect(sc.sql('SELECT 1', [1]).count()).rejects.toThrow('which the query does not have');
  expect(() => sc.sql('SELECT ?', [{}])).toThrow('a parameter must be');
});

test.each([
  ['SELECT idd FROM a', 'there is no column "idd". Did you mean "id"'],
  ['SELECT a.nothing FROM a', 'The columns are "id", "k", "s", "v" and "d"'],
  ['FROM aa', 'there is no view or path "aa". Did you mean "a"'],
  ["FROM '/missing.csv'", "`/missing.csv': No such file"],
  ['SELEC 1', 'syntax error at or near "SELEC"'],
  ['SELECT 1; SELECT 2', 'one query is needed'],
  ["COPY a TO '/tmp/a.csv'", 'only queries can be run'],
  ["FROM read_text('/etc/hostname')", 'disabled'],
  ["FROM read_csv('/c.csv', delim = ';')", 'takes its options as'],
  ['SELECT CAST(s AS INTEGER) FROM a', 'Could not convert string'],
  ['SELECT (SELECT id FROM c) FROM a', 'More than one row'],
])('%s is refused', async (sql, message) => {
  await expect(sc.sql(sql).collect()).rejects.toThrow(message);
});
