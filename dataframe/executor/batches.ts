// Rows between stages. They are Parquet files, cut into records that the engine shuffles, caches and
// checks as it does any others. An empty record ends each file.
import { closeSync, createReadStream, openSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Push } from '../../mapreduce/executor/task.ts';
import { writeFully } from '../../mapreduce/shuffle/record-file.ts';
import { KiB } from '../../protocol/limits.ts';
import type { Database } from '../sql/database.ts';
import { literal, quoted } from '../sql/quoting.ts';
import { cast, mapScalars, selectList } from '../sql/types.ts';
import type { QueryWork } from '../work.ts';

const PIECE_BYTES = 256 * KiB;
const END = new Uint8Array(0);
/** Parquet would round or change the others, such as HUGEINT and INTERVAL, so they go as text. */
const EXACT_IN_PARQUET =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|DECIMAL\(.*\)|VARCHAR|BLOB|UUID|DATE|TIME|TIMESTAMP(_NS| WITH TIME ZONE)?|VARIANT|UNION\(.*\))$/s;
/** These files are read once and whole, so nothing is spent on making them easy to search. */
const OPTIONS = 'FORMAT parquet, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE 32768';

/** With `bucket`, each record is paired with the value of that SQL for its file's rows. */
export async function pushBatches(
  database: Database,
  { sql, columns }: QueryWork,
  bucket: string | undefined,
  dir: string,
  push: Push,
): Promise<void> {
  const items = columns.map(({ name, type }) => {
    const stored = mapScalars(type, (scalar) =>
      EXACT_IN_PARQUET.test(scalar) ? scalar : 'VARCHAR',
    );
    return `${cast(quoted(name), stored)} AS ${quoted(name)}`;
  });
  const send = async (path: string, key: number | undefined): Promise<void> => {
    for await (const piece of createReadStream(path, { highWaterMark: PIECE_BYTES }))
      push(key === undefined ? piece : [key, piece]);
    push(key === undefined ? END : [key, END]);
  };

  if (bucket === undefined || bucket === '0') {
    const path = join(dir, 'rows');
    const [[rows]] = await database.rows<[bigint]>(
      `COPY (SELECT ${selectList(items)} FROM (${sql})) TO ${literal(path)} (${OPTIONS})`,
    );
    if (rows > 0) await send(path, bucket === undefined ? undefined : 0);
    return;
  }
  const query = `SELECT ${selectList(items)}, ${bucket} AS bucket FROM (${sql})`;
  await database.run(`COPY (${query}) TO ${literal(dir)} (${OPTIONS}, PARTITION_BY (bucket))`);
  for (const folder of await readdir(dir)) {
    for (const name of inWrittenOrder(await readdir(join(dir, folder)))) {
      await send(join(dir, folder, name), Number(folder.slice('bucket='.length)));
    }
  }
}

/** DuckDB numbers the files of a folder as it makes them. */
export function inWrittenOrder(names: string[]): string[] {
  return names.toSorted((a, b) => a.length - b.length || Number(a > b) - Number(a < b));
}

/** Puts the files together again. */
export class BatchFiles {
  readonly paths: string[] = [];
  readonly #tempPath: () => string;
  #open: { fd: number; size: number } | undefined;

  constructor(tempPath: () => string) {
    this.#tempPath = tempPath;
  }

  readonly add: Push = (record) => {
    const piece = record as Uint8Array;
    if (!this.#open) {
      const path = this.#tempPath();
      this.paths.push(path);
      this.#open = { fd: openSync(path, 'wx', 0o600), size: 0 };
    }
    writeFully(this.#open.fd, piece, this.#open.size);
    this.#open.size += piece.length;
    if (piece.length > 0) return;
    closeSync(this.#open.fd);
    this.#open = undefined;
  };
}
