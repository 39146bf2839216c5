// Bringing what a query reads to the local disk. Each part is a query over some of those files.
import { closeSync, openSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { mapConcurrently } from '../../base/concurrency.ts';
import { readExchange } from '../../mapreduce/executor/exchange.ts';
import type { Task } from '../../mapreduce/executor/task.ts';
import { TextFile } from '../../mapreduce/executor/text-file.ts';
import { readInput } from '../../mapreduce/input/reading.ts';
import type { PlanNode } from '../../mapreduce/plan/nodes.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { writeFully } from '../../mapreduce/shuffle/record-file.ts';
import { readRecords } from '../../mapreduce/shuffle/record-list.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { asWritten, readJson, rowWriter, TypeMismatch } from '../formats/json-writer.ts';
import { MAGIC, RowGroupList } from '../formats/parquet-footer.ts';
import { folderValue, type ParquetPiece, type TableFile } from '../formats/table-file.ts';
import { literal, quoted } from '../sql/quoting.ts';
import { type Column, cast, selectList } from '../sql/types.ts';
import type { Origin, Read } from '../work.ts';
import { BatchFiles } from './batches.ts';
import { readerOf } from './text.ts';

const RANGES_AT_ONCE = 4;
const FOOTERS_KEPT = 8;

const scratches: Buffer[] = [];
/** Every task on a large file needs its long footer. */
const footers = new Map<string, RowGroupList>();

export async function* partsOf(
  task: Task,
  { origin, columns }: Read,
  partition: number,
): AsyncGenerator<string> {
  switch (origin.kind) {
    case 'parquet':
      for (const piece of origin.splits[partition] ?? []) {
        const file = origin.files[piece.file];
        yield selection(
          columns,
          piece.items,
          readParquet(await sparseCopy(task, file, piece)),
          file,
        );
      }
      return;
    case 'csv':
    case 'json':
      for (const piece of origin.splits[partition] ?? []) {
        const lines = new TextFile(task.tempPath());
        const { from, items } = await readerOf(task, origin, piece).load(
          columns.map(({ name }) => name),
          lines,
        );
        lines.finish();
        if (lines.size > 0) yield selection(columns, items, from, origin.files[piece.file]);
      }
      return;
    case 'records':
      return yield* recordsOf(task, origin, columns, partition);
    default: {
      const files = new BatchFiles(task.tempPath);
      if (origin.kind === 'batches') await task.compute(origin.input, partition, files.add);
      else {
        const runs = await readExchange(
          task,
          task.node(origin.input) as PlanNode<'exchange'>,
          0,
          1,
        );
        for (const run of runs) readRecords(run, task.codec, files.add);
      }
      if (files.paths.length === 0) return;
      yield selection(
        columns,
        columns.map(({ name }) => quoted(name)),
        readParquet(files.paths),
      );
    }
  }
}

function readParquet(paths: string | string[]): string {
  return `read_parquet(${literal(paths)}, hive_partitioning = false, can_have_nan = true)`;
}

/** A column comes from the file's folders, or else from its item. With neither it is null. */
function selection(
  columns: Column[],
  items: (string | null | undefined)[],
  from: string,
  file?: TableFile,
): string {
  const list = columns.map(({ name, type }, at) => {
    const inFolder = file && folderValue(file, name);
    const value = inFolder === undefined ? (items[at] ?? 'NULL') : literal(inFolder);
    return `${cast(value, type)} AS ${quoted(name)}`;
  });
  return `SELECT ${selectList(list)} FROM ${from}`;
}

/** A file with only the wanted bytes, each in its own place, and a footer that names no others. */
async function sparseCopy(
  task: Task,
  file: TableFile,
  { ranges, rowGroups, footerStart }: ParquetPiece,
): Promise<string> {
  const { client } = task.library;
  const path = task.tempPath();
  const fd = openSync(path, 'wx', 0o600);
  try {
    writeFully(fd, MAGIC, 0);
    writeFully(fd, (await footerOf(task, file, footerStart)).withOnly(rowGroups), footerStart);
    await mapConcurrently(ranges, RANGES_AT_ONCE, async ([start, end]) => {
      const scratch = scratches.pop() ?? Buffer.allocUnsafe(IO_BYTES);
      let at = start;
      for await (const bytes of readInput(client, file, start, end, scratch)) {
        writeFully(fd, bytes, at);
        at += bytes.length;
      }
      scratches.push(scratch);
    });
    return path;
  } finally {
    closeSync(fd);
  }
}

async function footerOf(task: Task, file: TableFile, start: number): Promise<RowGroupList> {
  // Chunks never change, and a remote file's version is part of its description.
  const key = JSON.stringify([file.path, start, file.chunks.at(-1), file.remote?.version]);
  const footer =
    footers.get(key) ?? new RowGroupList(await buffer(readInput(task.library.client, file, start)));
  if (footers.size === FOOTERS_KEPT) footers.clear();
  footers.set(key, footer);
  return footer;
}

async function* recordsOf(
  task: Task,
  { input, all }: Extract<Origin, { kind: 'records' }>,
  columns: Column[],
  partition: number,
): AsyncGenerator<string> {
  if (input === undefined) return;
  const write = rowWriter(
    columns.map(({ name }) => all.find((each) => each.name === name) as Column),
    all,
  );
  const lines = new TextFile(task.tempPath());
  let longest = 0;
  try {
    await task.compute(input, partition, (record) => {
      const line = write(record);
      longest = Math.max(longest, line.length);
      lines.add(line);
    });
  } catch (error) {
    throw error instanceof TypeMismatch ? invalid(`createDataFrame: ${error.message}`) : error;
  }
  lines.finish();
  const keys = asWritten(columns);
  if (lines.size > 0)
    yield selection(
      columns,
      keys.map(({ name }) => name),
      readJson(lines.path, keys, longest),
    );
}
