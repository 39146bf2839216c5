import type { Task } from '../../mapreduce/executor/task.ts';
import type { TextOptions } from '../../mapreduce/input/lines.ts';
import { readInput } from '../../mapreduce/input/reading.ts';
import { CsvReader } from '../formats/csv-rows.ts';
import { JsonReader } from '../formats/json-rows.ts';
import type { TextPiece } from '../formats/table-file.ts';
import type { PieceReader } from '../formats/text-rows.ts';
import type { TextScan } from '../work.ts';

export function textOptionsOf(task: Task, { encoding }: TextScan): TextOptions {
  return {
    encoding,
    read: (file, start, end) => readInput(task.library.client, file, start, end),
    warn: (key, message) => task.warn(key, message),
  };
}

export function readerOf(task: Task, scan: TextScan, piece: TextPiece): PieceReader {
  const options = textOptionsOf(task, scan);
  return scan.kind === 'csv'
    ? new CsvReader(scan, piece, options)
    : new JsonReader(scan, piece, options);
}
