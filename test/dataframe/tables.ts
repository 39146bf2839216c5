// Three small tables on a cluster and in a plain DuckDB. Their keys differ in type and have nulls.
import type { Context } from '../../index.ts';
import type { TestCluster } from '../support/cluster.ts';
import { oracle } from './oracle.ts';

/** Every run has the same rows. */
const pick = (salt: number, count: number) => `CAST(hash(range, ${salt}) % ${count} AS INTEGER)`;
const orNull = (salt: number, sql: string) => `if(${pick(100 + salt, 7)} = 0, NULL, ${sql})`;

const DEFINITIONS = {
  a: `SELECT range AS id, ${orNull(1, pick(1, 12))} AS k, ${orNull(2, `['x', 'y', 'é', '', 'X'][1 + ${pick(2, 5)}]`)} AS s,
        ${orNull(3, `CAST((${pick(3, 2000)} - 500) / 100 AS DECIMAL(9,2))`)} AS v, ${orNull(4, `DATE '2024-01-01' + ${pick(4, 9)}`)} AS d
      FROM range(4500)`,
  b: `SELECT range AS id, ${orNull(5, `CAST(${pick(5, 30)} / 2 AS DOUBLE)`)} AS k, ${orNull(6, `['x', 'y', 'z'][1 + ${pick(6, 3)}]`)} AS s,
        ${orNull(7, `CAST(${pick(7, 50)} AS BIGINT)`)} AS v, ${orNull(8, `TIMESTAMP '2024-01-01' + INTERVAL (12 * ${pick(8, 9)}) HOUR`)} AS d
      FROM range(60)`,
  c: `SELECT range AS id, ${orNull(9, `CAST(${pick(9, 15)} AS BIGINT)`)} AS k, ${orNull(10, `'s' || ${pick(10, 4)}`)} AS s,
        ${orNull(11, `CAST(${pick(11, 20)} + 0.25 AS DOUBLE)`)} AS v, ${orNull(12, `DATE '2024-01-03' + ${pick(12, 5)}`)} AS d
      FROM range(40)`,
};

export async function tables(cluster: TestCluster, sc: Context) {
  const duck = await oracle(cluster);
  for (const [name, sql] of Object.entries(DEFINITIONS))
    await duck.run(`CREATE TABLE ${name} AS ${sql}`);
  await duck.store('FROM a', '/a.parquet', {
    options: 'FORMAT parquet, ROW_GROUP_SIZE 2048',
    chunkSize: 9000,
  });
  sc.read.parquet('/a.parquet').createOrReplaceTempView('a');
  // Two of its five partitions are empty.
  const rows = (await duck.rows('FROM b')) as object[];
  const spread = sc
    .parallelize([rows.slice(0, 25), [], rows.slice(25, 30), [], rows.slice(30)], 5)
    .flatMap((part) => [...part]);
  sc.createDataFrame(
    spread,
    'id long, k double, s string, v long, d timestamp',
  ).createOrReplaceTempView('b');
  await duck.store('FROM c', '/c.csv', { options: 'FORMAT csv', chunkSize: 400 });
  sc.read.csv('/c.csv').createOrReplaceTempView('c');
  return duck;
}
