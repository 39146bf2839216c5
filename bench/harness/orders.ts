// Tables with the columns, proportions and value ranges of TPC-H's. They are not its data.
import { DuckDBInstance } from '@duckdb/node-api';
import { literal } from '../../dataframe/sql/quoting.ts';
import { cached } from './cache.ts';

/** With this many, the three files hold about 1 GB. */
const ORDERS = 5_600_000;
const ORDERS_PER_CUSTOMER = 10;
const WORDS =
  'final bold even ironic pending regular special express quick slow careful furious silent blithe deposits requests accounts packages theodolites pinto beans foxes ideas asymptotes sleep wake haggle nag cajole boost above among'.split(
    ' ',
  );

/** `draw` gives a whole number in a range, which follows from a row's key and the column's number. */
const MACROS = `
  CREATE MACRO draw(key, salt, least, most) AS CAST(least + CAST(hash(key * 64 + salt) >> 8 AS BIGINT) % (most - least + 1) AS INTEGER);
  CREATE MACRO pick(key, salt, choices) AS choices[draw(key, salt, 1, len(choices))];
  CREATE MACRO cents(amount) AS CAST(CAST(amount AS DECIMAL(13,0)) * 0.01 AS DECIMAL(15,2));
  CREATE MACRO word(key, salt) AS pick(key, salt, ${literal(WORDS)});
  CREATE MACRO words(key, salt) AS concat_ws(' ', word(key, salt), word(key, salt + 1), word(key, salt + 2), word(key, salt + 3));
  CREATE MACRO ordered_on(key) AS DATE '1992-01-01' + draw(key, 0, 0, 2405)`;

function definitions(orders: number): Record<string, string> {
  const customers = Math.ceil(orders / ORDERS_PER_CUSTOMER);
  return {
    customer: `
      SELECT n AS c_custkey, printf('Customer#%09d', n) AS c_name, md5(CAST(n AS VARCHAR))[:25] AS c_address,
        draw(n, 1, 0, 24) AS c_nationkey, CAST(draw(n, 2, 1e8::INTEGER, 1e9::INTEGER) AS VARCHAR) AS c_phone,
        cents(draw(n, 3, -99999, 999999)) AS c_acctbal,
        pick(n, 4, ['AUTOMOBILE', 'BUILDING', 'FURNITURE', 'HOUSEHOLD', 'MACHINERY']) AS c_mktsegment,
        words(n, 5) || ' ' || words(n, 9) AS c_comment
      FROM range(1, ${customers + 1}) AS rows(n)`,
    orders: `
      SELECT n AS o_orderkey, CAST(draw(n, 20, 1, ${customers}) AS BIGINT) AS o_custkey, pick(n, 21, ['F', 'O', 'P']) AS o_orderstatus,
        cents(draw(n, 22, 90000, 50000000)) AS o_totalprice, ordered_on(n) AS o_orderdate,
        pick(n, 23, ['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW']) AS o_orderpriority,
        printf('Clerk#%09d', draw(n, 24, 1, 3000)) AS o_clerk, 0 AS o_shippriority, words(n, 25) || ' ' || words(n, 29) AS o_comment
      FROM range(1, ${orders + 1}) AS rows(n)`,
    lineitem: `
      SELECT l_orderkey, CAST(draw(n, 40, 1, ${Math.ceil(orders / 7.5)}) AS BIGINT) AS l_partkey,
        CAST(draw(n, 41, 1, ${Math.ceil(orders / 150)}) AS BIGINT) AS l_suppkey, l_linenumber, cents(100 * quantity) AS l_quantity,
        cents(quantity * draw(n, 42, 90000, 210000)) AS l_extendedprice, cents(draw(n, 43, 0, 10)) AS l_discount,
        cents(draw(n, 44, 0, 8)) AS l_tax, if(received <= DATE '1995-06-17', pick(n, 45, ['R', 'A']), 'N') AS l_returnflag,
        if(shipped > DATE '1995-06-17', 'O', 'F') AS l_linestatus, shipped AS l_shipdate,
        ordered_on(l_orderkey) + draw(n, 46, 30, 90) AS l_commitdate, received AS l_receiptdate,
        pick(n, 47, ['DELIVER IN PERSON', 'COLLECT COD', 'NONE', 'TAKE BACK RETURN']) AS l_shipinstruct,
        pick(n, 48, ['REG AIR', 'AIR', 'RAIL', 'SHIP', 'TRUCK', 'MAIL', 'FOB']) AS l_shipmode, words(n, 49) AS l_comment
      FROM (
        SELECT n, n // 7 AS l_orderkey, CAST(n % 7 + 1 AS INTEGER) AS l_linenumber, draw(n, 53, 1, 50) AS quantity,
          ordered_on(l_orderkey) + draw(n, 54, 1, 121) AS shipped, shipped + draw(n, 55, 1, 30) AS received
        FROM range(7, ${7 * (orders + 1)}) AS rows(n) WHERE l_linenumber <= draw(l_orderkey, 56, 1, 7))`,
  };
}

/** Each table's name, and its Parquet file. */
export async function orderTables(scale: number): Promise<[name: string, file: string][]> {
  const orders = Math.ceil(ORDERS * scale);
  const tables: [string, string][] = [];
  for (const [name, query] of Object.entries(definitions(orders))) {
    const file = await cached(`inputs/${name}-${orders}.parquet`, async (draft) => {
      const instance = await DuckDBInstance.create();
      await (await instance.connect()).run(
        `${MACROS}; COPY (${query}) TO ${literal(draft)} (FORMAT parquet)`,
      );
      instance.closeSync();
    });
    tables.push([name, file]);
  }
  return tables;
}
