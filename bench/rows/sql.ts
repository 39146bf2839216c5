import { statSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { type Engine, startEngine } from '../harness/engine.ts';
import { Meter } from '../harness/meter.ts';
import { orderTables } from '../harness/orders.ts';
import { Program } from '../harness/program.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import type { Scope } from '../harness/scope.ts';
import { formatBytes } from '../report/figures.ts';

/** Every side gets the same text. */
const QUERIES = {
  'SQL aggregate (Q1)': `
    SELECT l_returnflag, l_linestatus, sum(l_quantity) AS quantity, sum(l_extendedprice) AS price,
      sum(l_extendedprice * (1 - l_discount)) AS discounted, sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS charged,
      avg(l_quantity) AS mean_quantity, avg(l_extendedprice) AS mean_price, avg(l_discount) AS mean_discount, count(*) AS n
    FROM lineitem WHERE l_shipdate <= DATE '1998-09-02'
    GROUP BY l_returnflag, l_linestatus ORDER BY l_returnflag, l_linestatus`,
  'SQL joins (Q3)': `
    SELECT l_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_orderdate, o_shippriority
    FROM customer, orders, lineitem
    WHERE c_mktsegment = 'BUILDING' AND c_custkey = o_custkey AND l_orderkey = o_orderkey
      AND o_orderdate < DATE '1995-03-15' AND l_shipdate > DATE '1995-03-15'
    GROUP BY l_orderkey, o_orderdate, o_shippriority ORDER BY revenue DESC, o_orderdate LIMIT 10`,
  'SQL filter (Q6)': `
    SELECT sum(l_extendedprice * l_discount) AS revenue FROM lineitem
    WHERE l_shipdate >= DATE '1994-01-01' AND l_shipdate < DATE '1995-01-01'
      AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`,
};

const WARM_UP_ROUNDS = 2;

export const sql: Row = {
  name: 'sql',
  summary: 'three queries over 1 GB of Parquet tables, on warm engines',
  async run(bench) {
    const tables = await orderTables(bench.scale);
    const size = formatBytes(tables.reduce((total, [, file]) => total + statSync(file).size, 0));
    return race(bench, {
      // At most 2.5 times as long as DuckDB takes.
      targets: { spark: 2, duckdb: 0.4 },
      async prepare(side) {
        const { driver, pids, store } =
          side === 'duckdb' ? startDuckDb(bench.scope) : await startEngine(bench.scope, side);
        for (const [name, file] of tables) await driver.ask('view', name, await store(file));
        const run = async (meter: Meter): Promise<string> => {
          const answers: string[] = [];
          for (const [work, query] of Object.entries(QUERIES)) {
            answers.push(
              await meter.time(`${work}, ${size}`, { pids }, () =>
                driver.ask('sql', query.replace(/\s+/g, ' ')),
              ),
            );
          }
          return comparable(answers.join('\n'));
        };
        for (let round = 0; round < WARM_UP_ROUNDS; round++) await run(new Meter(side));
        return run;
      },
    });
  },
};

/** Spark gives the mean of decimals six places, and DuckDB gives a double. Sums keep 14 digits. */
function comparable(answers: string): string {
  return answers.replace(/\d+\.\d+/g, (number) =>
    String(Number(Number(Number(number).toFixed(6)).toPrecision(14))),
  );
}

function startDuckDb(scope: Scope): Pick<Engine, 'driver' | 'pids' | 'store'> {
  const argv = [process.execPath, '--import', 'tsx', join(PACKAGE_ROOT, 'bench/peers/duckdb.ts')];
  const driver = new Program(scope, { name: 'DuckDB', argv, cwd: PACKAGE_ROOT });
  return { driver, pids: [driver.pid], store: async (file) => file };
}
