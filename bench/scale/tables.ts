import { basename } from 'node:path';
import { formatDuration, formatSize } from '../../base/units.ts';
import { MiB } from '../../protocol/limits.ts';
import { MemoryWatch } from '../harness/memory.ts';
import { orderTables } from '../harness/orders.ts';
import { Program } from '../harness/program.ts';
import type { ExtraRow } from '../harness/row.ts';
import { Scope } from '../harness/scope.ts';
import { startCluster } from '../hyrax/cluster.ts';
import { compile } from '../hyrax/project.ts';
import { formatCount } from '../report/figures.ts';
import { tableOf } from '../report/markdown.ts';

const BUDGETS = [256 * MiB, 512 * MiB];

/** Each must give as many rows as its `like`, which is cheap to count. */
const WORKS = [
  {
    work: 'Join every line to its order',
    query:
      'SELECT l_partkey, l_extendedprice, o_orderdate, o_comment FROM lineitem JOIN orders ON l_orderkey = o_orderkey',
    like: 'lineitem',
  },
  {
    work: 'Sort all orders by their comment',
    query: 'FROM orders ORDER BY o_comment',
    like: 'orders',
  },
  {
    work: 'Group the lines, with a group for each',
    query:
      'SELECT l_orderkey, l_linenumber, sum(l_quantity) AS quantity FROM lineitem GROUP BY ALL',
    like: 'lineitem',
  },
];

export const tablesBeyondMemory: ExtraRow = {
  name: 'tables-beyond-memory',
  summary: 'a shuffled join, a sort and a grouping of the sql tables, with small executors',
  async run({ scale }) {
    const lines: string[][] = [];
    for (const budget of BUDGETS)
      lines.push(...(await Scope.during((scope) => linesFor(scope, scale, budget))));
    return tableOf(['Work', 'Rows written', 'Budget', 'Time', 'Largest process'], lines);
  },
};

async function linesFor(scope: Scope, scale: number, executorBytes: number): Promise<string[][]> {
  const { home, daemons, dfs } = await startCluster(scope, {
    nodes: 2,
    slots: 1,
    replication: 1,
    executorBytes,
  });
  const driver = new Program(scope, await compile(scope, 'driver', home));
  for (const [name, file] of await orderTables(scale)) {
    await dfs(scope, 'put', file, '/').text();
    await driver.ask('view', name, `/${basename(file)}`);
  }
  const lines: string[][] = [];
  for (const { work, query, like } of WORKS) {
    const [memory, startMs] = [new MemoryWatch(daemons), performance.now()];
    await driver.ask('sql-to-files', query, '/output');
    const [time, { largest }] = [formatDuration(performance.now() - startMs), memory.stop()];
    const rows = await driver.ask('sql', "SELECT count(*) FROM '/output'");
    if (rows !== (await driver.ask('sql', `SELECT count(*) FROM ${like}`)))
      throw new Error(`${work} gave ${rows} rows`);
    const peak = `${formatSize(largest)}, ${(largest / executorBytes).toFixed(2)}x`;
    lines.push([work, formatCount(Number(rows)), formatSize(executorBytes), time, peak]);
  }
  return lines;
}
