// One task's query: its inputs become local files, and DuckDB does the rest.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Push, Task } from '../../mapreduce/executor/task.ts';
import { MiB } from '../../protocol/limits.ts';
import { Database } from '../sql/database.ts';
import { quoted } from '../sql/quoting.ts';
import { emptyTable } from '../sql/types.ts';
import type { QueryWork, Read } from '../work.ts';
import { pushBatches } from './batches.ts';
import { pushFiles } from './files.ts';
import { partsOf } from './inputs.ts';
import { pushRows } from './rows.ts';

/** What Node and DuckDB's code take before any row. Half of the rest is for the engine's buffers. */
const RESIDENT_BYTES = 128 * MiB;
/** With less, DuckDB cannot sort, even on disk. */
const LEAST_BYTES = 128 * MiB;

let shared: Promise<Database> | undefined;

export async function runQuery(
  task: Task,
  work: QueryWork,
  partition: number,
  push: Push,
): Promise<void> {
  const { dir } = task.library.scratch;
  mkdirSync(dir, { recursive: true });
  shared ??= Database.open(
    dir,
    Math.max(LEAST_BYTES, (task.memoryBytes - RESIDENT_BYTES) / 2),
    join(dir, `spill-${process.pid}`),
  );
  const database = await (await shared).connect();
  try {
    for (const read of work.reads) await define(task, database, read, partition);
    const { output } = work;
    const folder = (): string => {
      const path = `${task.tempPath()}-folder`;
      task.atEnd(() => rmSync(path, { recursive: true, force: true }));
      mkdirSync(path);
      return path;
    };
    if (output.as === 'batches') await pushBatches(database, work, output.bucket, folder(), push);
    else if (output.as === 'files')
      await pushFiles(database, work, output, partition, folder(), push);
    else await pushRows(database, work, output.as, push);
  } finally {
    database.close();
  }
}

/** A view of one part, or else a table that the parts are copied into in order. */
async function define(
  task: Task,
  database: Database,
  read: Read,
  partition: number,
): Promise<void> {
  const name = quoted(read.name);
  const parts: string[] = [];
  for await (const part of partsOf(task, read, partition)) parts.push(part);
  if (parts.length <= 1)
    return database.run(`CREATE TEMP VIEW ${name} AS ${parts[0] ?? emptyTable(read.columns)}`);
  await database.run(`CREATE TEMP TABLE ${name} AS ${emptyTable(read.columns)}`);
  for (const part of parts) await database.run(`INSERT INTO ${name} ${part}`);
}
