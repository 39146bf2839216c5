// What a Parquet file's footer says. DuckDB reads it from a local file that holds nothing else.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { InputFile } from '../../mapreduce/input/splits.ts';
import { KiB } from '../../protocol/limits.ts';
import { footerLength, MAGIC, malformed, TRAILER_BYTES } from '../formats/parquet-footer.ts';
import { SqlError } from '../sql/database.ts';
import { literal } from '../sql/quoting.ts';
import type { Column, Type } from '../sql/types.ts';
import { type ReadRequest, readBytes } from './file-set.ts';

/** Most footers are shorter, and so take one read. */
const TAIL_BYTES = 64 * KiB;
/** Old writers left the header of a dictionary out of its column's size. */
const SLACK_BYTES = 100;
/** For a Bloom filter whose length an old writer has not noted: the most that they made. */
const BLOOM_BYTES = 1025 * KiB;

interface ColumnChunk {
  ranges: [start: number, end: number][];
  /** Its least and greatest values as text, if it holds no other values and they are known. */
  least: string | null;
  greatest: string | null;
  nulls: number | null;
}

export interface RowGroup {
  index: number;
  rows: number;
  middle: number;
  columns: ColumnChunk[];
}

export interface Footer {
  start: number;
  columns: Column[];
  /** Those that have rows. */
  groups: RowGroup[];
}

type Leaf = [
  group: number,
  rows: number,
  leaf: number,
  start: number,
  size: number,
  bloomStart: number | null,
  bloomSize: number | null,
  least: string | null,
  greatest: string | null,
  nulls: number | null,
];

export async function readFooter(request: ReadRequest, file: InputFile): Promise<Footer> {
  const { path, size } = file;
  const tail = await readBytes(request, file, Math.max(0, size - TAIL_BYTES), size);
  const length = footerLength(path, tail, size) + TRAILER_BYTES;
  const ending =
    length <= tail.length
      ? tail.subarray(-length)
      : await readBytes(request, file, size - length, size);
  const dir = await mkdtemp(join(tmpdir(), 'hyrax-footer-'));
  try {
    const local = join(dir, 'footer');
    await writeFile(local, Buffer.concat([MAGIC, ending]));
    const { database } = request.sql;
    const columns = await database.columnsOf(
      `FROM read_parquet(${literal(local)}, hive_partitioning = false)`,
    );
    const schema = await database.rows<[number | null]>(
      `SELECT num_children::INTEGER FROM parquet_schema(${literal(local)})`,
    );
    const leaves = await database.rows<Leaf>(`
      SELECT row_group_id::INTEGER, row_group_num_rows::DOUBLE, column_id::INTEGER,
        least(if(dictionary_page_offset >= 4, dictionary_page_offset, NULL), nullif(data_page_offset, 0))::DOUBLE,
        total_compressed_size::DOUBLE, bloom_filter_offset::DOUBLE, bloom_filter_length::DOUBLE,
        stats_min_value, stats_max_value, stats_null_count::DOUBLE
      FROM parquet_metadata(${literal(local)}) WHERE row_group_num_rows > 0`);
    const start = size - length;
    return {
      start,
      columns,
      groups: groupsOf(
        leaves,
        columnOfEachLeaf(schema.flat()),
        columns.map(({ type }) => type),
        start,
      ),
    };
  } catch (error) {
    throw error instanceof SqlError ? malformed(path, error.message.replaceAll(dir, '')) : error;
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

/** The column that each leaf belongs to, from the number of children of each node in the schema. */
function columnOfEachLeaf([, ...children]: (number | null)[]): number[] {
  const owners: number[] = [];
  let [column, pending] = [-1, 0];
  for (const count of children) {
    if (pending === 0) [column, pending] = [column + 1, 1];
    pending += (count ?? 0) - 1;
    if (!count) owners.push(column);
  }
  return owners;
}

function groupsOf(
  leaves: Leaf[],
  owners: number[],
  types: Type[],
  footerStart: number,
): RowGroup[] {
  const groups = new Map<number, RowGroup & { first: number; last: number }>();
  for (const [
    index,
    rows,
    leaf,
    start,
    size,
    bloomStart,
    bloomSize,
    least,
    greatest,
    nulls,
  ] of leaves) {
    const group = groups.get(index) ?? {
      index,
      rows,
      middle: 0,
      columns: [],
      first: start,
      last: start,
    };
    groups.set(index, group);
    [group.first, group.last] = [Math.min(group.first, start), Math.max(group.last, start + size)];
    group.middle = Math.min(footerStart, Math.floor((group.first + group.last) / 2));
    const owner = owners[leaf];
    group.columns[owner] ??=
      typeof types[owner] === 'string'
        ? { ranges: [], least, greatest, nulls }
        : { ranges: [], least: null, greatest: null, nulls: null };
    const add = (from: number, length: number): number =>
      group.columns[owner].ranges.push([from, Math.min(footerStart, from + length)]);
    add(start, size + SLACK_BYTES);
    if (bloomStart) add(bloomStart, bloomSize ?? BLOOM_BYTES);
  }
  return [...groups.values()];
}
