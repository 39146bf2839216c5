import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../base/package.ts';
import { messageOf } from '../protocol/errors.ts';
import type { Bench, ExtraRow, Row } from './harness/row.ts';
import { Scope } from './harness/scope.ts';
import { type Options, parseOptions } from './options.ts';
import { chartOf } from './report/chart.ts';
import { environmentOf } from './report/environment.ts';
import { type RowReport, savedReport } from './report/saved.ts';
import { TABLE_HEAD, TABLE_KEY, tableLines } from './report/table.ts';
import { coldStart } from './rows/cold-start.ts';
import { idleMemory } from './rows/idle-memory.ts';
import { invertedIndex } from './rows/inverted-index.ts';
import { ls } from './rows/ls.ts';
import { pageRank } from './rows/pagerank.ts';
import { putGet } from './rows/put-get.ts';
import { smallFiles } from './rows/small-files.ts';
import { sort } from './rows/sort.ts';
import { sql } from './rows/sql.ts';
import { trivialAction } from './rows/trivial-action.ts';
import { wordCount } from './rows/word-count.ts';
import { appends } from './scale/appends.ts';
import { capturedSet } from './scale/captured-set.ts';
import { largerThanMemory } from './scale/larger-than-memory.ts';
import { nodeLoss } from './scale/node-loss.ts';
import { snapshot } from './scale/snapshot.ts';
import { millionFiles, tenGigabytes } from './scale/storage.ts';
import { tablesBeyondMemory } from './scale/tables.ts';
import {
  failover,
  failoverAtScale,
  failoverInJob,
  smallFilesOnThree,
} from './scale/three-masters.ts';

/** The table. The storage rows come last, since their clusters stay up until it ends. */
const ROWS: Row[] = [
  wordCount,
  sort,
  invertedIndex,
  pageRank,
  sql,
  coldStart,
  trivialAction,
  putGet,
  smallFiles,
  ls,
  idleMemory,
];

/** Rows that run only when they are named, and print Markdown of their own. */
const EXTRA_ROWS: ExtraRow[] = [
  largerThanMemory,
  tablesBeyondMemory,
  nodeLoss,
  millionFiles,
  failover,
  failoverAtScale,
  failoverInJob,
  smallFilesOnThree,
  tenGigabytes,
  capturedSet,
  appends,
  snapshot,
];

const CHART = 'docs/performance.svg';

async function main(options: Options): Promise<void> {
  const { names } = options;
  const known = [...ROWS, ...EXTRA_ROWS];
  if (options.list) {
    for (const { name, summary } of known) console.log(`${name.padEnd(22)}${summary}`);
    return;
  }
  const unknown = names.find((name) => !known.some((row) => row.name === name));
  if (unknown) throw new Error(`there is no row "${unknown}". --list names them`);

  const rows = ROWS.filter(({ name }) => names.length === 0 || names.includes(name));
  if (rows.length > 0) await printTable(rows, options);
  for (const row of EXTRA_ROWS.filter(({ name }) => names.includes(name))) {
    console.log(await Scope.during((scope) => row.run({ ...options, scope, suite: scope })));
  }
  if (options.write) writeChart();
}

async function printTable(rows: Row[], options: Options): Promise<void> {
  const facts = new Set<string>();
  console.log(TABLE_HEAD);
  await Scope.during(async (suite) => {
    for (const row of rows) {
      const report = options.saved
        ? savedReport(row.name, options.scale).read()
        : await Scope.during((scope) => measure(row, { ...options, scope, suite }));
      for (const result of report?.results ?? []) console.log(tableLines(result));
      for (const fact of report?.environment ?? []) facts.add(fact);
    }
  });
  console.log(`\n${TABLE_KEY}\n\n${[...facts].join(', ')}`);
}

/** A row that fails is reported, and the rest still run. */
async function measure(row: Row, bench: Bench): Promise<RowReport | undefined> {
  console.error(row.name);
  try {
    const results = await row.run(bench);
    const report = { results, environment: environmentOf(results) };
    if (!bench.only) savedReport(row.name, bench.scale).write(report);
    return report;
  } catch (error) {
    console.log(`| ${row.name} | **FAILED** |`);
    fail(error);
    return undefined;
  }
}

function writeChart(): void {
  const results = ROWS.flatMap(({ name }) => savedReport(name, 1).read()?.results ?? []);
  if (results.length === 0) throw new Error('no row has been run at full scale, so none is drawn');
  writeFileSync(join(PACKAGE_ROOT, CHART), chartOf(results));
  console.error(`Wrote ${CHART}`);
}

function fail(error: unknown): void {
  console.error(`bench: ${messageOf(error)}`);
  process.exitCode = 1;
}

await main(parseOptions()).catch(fail);
