// The files of a dataset, and the pieces that tasks read of them. They travel as JSON.
import type { InputFile, Segment } from '../../mapreduce/input/splits.ts';
import { sameName } from '../sql/quoting.ts';

/** A file, with the values of the `key=value` folders that it is in. */
export interface TableFile extends InputFile {
  folders: [name: string, value: string | null][];
}

/** Undefined if the file is in no folder of that name. */
export function folderValue({ folders }: TableFile, name: string): string | null | undefined {
  return folders.findLast(([key]) => sameName(key, name))?.[1];
}

export interface ParquetPiece {
  file: number;
  /** SQL for each wanted column, if the file has it. */
  items: (string | null)[];
  rowGroups: number[];
  /** All that reading those columns of those row groups touches, apart from the footer. */
  ranges: [start: number, end: number][];
  footerStart: number;
}

export interface TextPiece extends Segment {
  /** Whether its first line goes on with a quoted field. */
  startsQuoted?: boolean;
  /** Whether each of its lines is one valid row, which DuckDB can read as it stands. */
  isRegular?: boolean;
}
