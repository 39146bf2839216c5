// One plain DuckDB, with none of our code between it and the rows.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { TestCluster } from '../support/cluster.ts';

export async function oracle(cluster: TestCluster) {
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run("SET TimeZone = 'UTC'");
  let files = 0;
  return {
    run: (sql: string) => connection.run(sql),
    rows: async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJS(),
    /** Stores a query's rows on the cluster. */
    async store(
      query: string,
      path: string,
      { options = 'FORMAT parquet', chunkSize = 1 << 20 } = {},
    ) {
      const local = join(cluster.dir, `oracle-${files++}`);
      await connection.run(`COPY (${query}) TO '${local}' (${options})`);
      await cluster.write(path, readFileSync(local), { chunkSize });
    },
    /** Each row as text, with the names of the columns first. */
    async answer(query: string) {
      const { rows, names } = asText(query);
      return [
        (await connection.runAndReadAll(names)).getRowsJS().flat(),
        (await connection.runAndReadAll(rows)).getRowsJS(),
      ];
    },
  };
}

/** Text shows every digit and type, whatever a client would make of them. */
function asText(query: string) {
  return {
    rows: `SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${query})`,
    names: `SELECT column_name FROM (DESCRIBE SELECT * FROM (${query}))`,
  };
}

export async function answerOf(sc, query: string) {
  const frame = sc.sql(query);
  const names = (await frame.schema()).map(({ name }) => name);
  const texts = names.map(
    (name, at) => `CAST("${name.replaceAll('"', '""')}" AS VARCHAR) AS c${at}`,
  );
  return [names, (await frame.select(texts).collect()).map(Object.values)];
}

/** Sums of doubles depend on the order of their terms, in the last digits. */
export function comparable([names, rows], isOrdered: boolean) {
  const rounded = (cell) =>
    cell?.replace(/\d+\.\d{10,}/g, (number) => Number(number).toPrecision(11)) ?? null;
  const lines = rows.map((row) => JSON.stringify(row.map(rounded)));
  return { names, rows: isOrdered ? lines : lines.sort() };
}
