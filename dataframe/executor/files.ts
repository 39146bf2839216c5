// A task's rows as the files of an output folder.
import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Push } from '../../mapreduce/executor/task.ts';
import { partName } from '../../mapreduce/plan/parts.ts';
import type { Database } from '../sql/database.ts';
import { literal, quoted } from '../sql/quoting.ts';
import { emptyTable } from '../sql/types.ts';
import type { FileOutput, QueryWork } from '../work.ts';
import { inWrittenOrder } from './batches.ts';

/** For the sink `files`. A first task with no rows offers a file that keeps the schema. */
export async function pushFiles(
  database: Database,
  { sql, columns }: QueryWork,
  output: FileOutput,
  partition: number,
  dir: string,
  push: Push,
): Promise<void> {
  const { options, extension, partitionBy } = output;
  const name = partName(partition, extension);
  const copy = async (query: string, path: string, ...more: string[]): Promise<bigint> =>
    (
      await database.rows<[bigint]>(
        `COPY (${query}) TO ${literal(path)} (${[...options, ...more].join(', ')})`,
      )
    )[0][0];

  if (partitionBy.length === 0) {
    const rows = await copy(sql, join(dir, name));
    if (rows > 0 || partition === 0) push([name, join(dir, name), rows === 0n]);
    return;
  }
  await copy(sql, dir, `PARTITION_BY (${partitionBy.map(quoted).join(', ')})`);
  const files = inWrittenOrder(await readdir(dir, { recursive: true })).filter(
    (path) => path.split('/').length > partitionBy.length,
  );
  const counts = new Map<string, number>();
  for (const path of files) {
    const count = counts.get(dirname(path)) ?? 0;
    counts.set(dirname(path), count + 1);
    push([
      join(
        asHiveWrites(dirname(path)),
        partName(partition, count > 0 ? `-${count}${extension}` : extension),
      ),
      join(dir, path),
    ]);
  }
  if (files.length > 0 || partition > 0) return;
  await copy(emptyTable(columns), join(dir, name));
  push([name, join(dir, name), true]);
}

/** DuckDB escapes the bytes of `é` too, and Spark would read each as a character. */
function asHiveWrites(folder: string): string {
  return folder.replace(/(%[89A-F][0-9A-F])+/g, (escaped) =>
    decodeURIComponent(escaped).replace(/\p{Cc}/gu, encodeURIComponent),
  );
}
