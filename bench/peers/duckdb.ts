// One plain DuckDB with both cores, over the local files.
import { DuckDBInstance } from '@duckdb/node-api';
import { literal, quoted } from '../../dataframe/sql/quoting.ts';
import { rowsAsLine } from '../hyrax/programs/rows.ts';
import { serve } from '../hyrax/programs/serve.ts';

const connection = await (await DuckDBInstance.create(':memory:', { threads: '2' })).connect();
await serve({
  view: async (name, path) =>
    void (await connection.run(
      `CREATE VIEW ${quoted(name)} AS FROM read_parquet(${literal(path)})`,
    )),
  sql: async (query) => rowsAsLine((await connection.runAndReadAll(query)).getRowsJS()),
});
