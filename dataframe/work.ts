// What the driver asks of a task, inside a plan node of the kind `table`. It travels as JSON.
import type { InputFile } from '../mapreduce/input/splits.ts';
import type { PlanNodeId } from '../mapreduce/plan/nodes.ts';
import type { CsvScan } from './formats/csv-rows.ts';
import type { JsonScan } from './formats/json-rows.ts';
import type { ParquetPiece, TableFile } from './formats/table-file.ts';
import type { Column } from './sql/types.ts';

interface ParquetScan {
  kind: 'parquet';
  files: TableFile[];
  splits: ParquetPiece[][];
}

export type TextScan = CsvScan | JsonScan;

export type Origin =
  | ParquetScan
  | TextScan
  /** This task's partition of a node, as Parquet files. */
  | { kind: 'batches'; input: PlanNodeId }
  /** All that an exchange has, as Parquet files. */
  | { kind: 'broadcast'; input: PlanNodeId }
  /** This task's partition of an RDD, if that has any. `all` are the columns of its rows. */
  | { kind: 'records'; input: PlanNodeId | undefined; all: Column[] };

/** A table that a task's query refers to. */
export interface Read {
  name: string;
  columns: Column[];
  origin: Origin;
}

export interface FileOutput {
  as: 'files';
  /** The options of DuckDB's COPY. */
  options: string[];
  extension: string;
  partitionBy: string[];
  isSingle: boolean;
}

export type Output =
  /** Parquet files in pieces. With `bucket`, each piece is paired with the value of that SQL. */
  | { as: 'batches'; bucket?: string }
  /** A plain object for each row, or an array of its values, or of their texts as `show` has them. */
  | { as: 'objects' | 'arrays' | 'texts' }
  | FileOutput;

export interface QueryWork {
  do: 'query';
  sql: string;
  columns: Column[];
  reads: Read[];
  output: Output;
}

export type Work =
  | QueryWork
  | { do: 'traceQuotes'; scan: CsvScan }
  | { do: 'survey' | 'listBadLines'; scan: TextScan }
  | { do: 'shapeRecords'; input: PlanNodeId; names?: string[] };

/** `chunks` holds what each partition reads, so that its task can run beside that. */
export function tableNode(work: Work, chunks: InputFile['chunks'][] = []) {
  return { kind: 'table', work, chunks } as const;
}
