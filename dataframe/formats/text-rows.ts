// What the readers of CSV and JSON have in common.
import { MiB } from '../../protocol/limits.ts';
import type { BadLine } from '../options.ts';
import type { TableFile, TextPiece } from './table-file.ts';

/** Beyond this, a record is far more likely a quote or bracket that never closes. */
export const MAX_RECORD_CHARACTERS = 32 * MiB;

/** The limit to give DuckDB for lines of at most that length. A character takes up to three bytes. */
export function lineBytesFor(characters: number): number {
  return Math.max(2 * MiB, 3 * characters + 2);
}

export interface TextFiles {
  files: TableFile[];
  splits: TextPiece[][];
  encoding?: string;
  /** The user gave the columns, so a value may not fit. */
  hasSchema: boolean;
}

/** What one pass over a piece has found. */
export interface Survey<Found> {
  found: Found;
  rows: number;
  badLines: number;
  firstBad?: BadLine;
  isRegular: boolean;
}

/** One piece of a file, read as rows of the dataset. */
export interface PieceReader {
  /** Learns what the schema does not say yet, and tells of each line that does not fit. */
  survey(
    onBad: (line: BadLine) => void,
  ): Promise<Pick<Survey<unknown>, 'found' | 'rows' | 'isRegular'>>;
  /** Writes the rows for DuckDB. */
  load(names: string[], out: LineSink): Promise<Loaded>;
}

export interface Loaded {
  /** DuckDB's table function for the rows. */
  from: string;
  /** SQL for each wanted column, if the file has it. */
  items: (string | undefined)[];
}

export interface LineSink {
  path: string;
  add(line: string): void;
}
