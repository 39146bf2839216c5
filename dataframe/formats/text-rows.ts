// What the readers of CSV and JSON have in common.
import type { BadLine } from '../options.ts';
import type { TableFile, TextPiece } from '../work.ts';

/** Beyond this, a record is far more likely a quote or bracket that never closes. */
export const MAX_RECORD_CHARACTERS = 32 * 1024 * 1024;

export interface TextFiles {
  files: TableFile[];
  splits: TextPiece[][];
  encoding?: string;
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
  /** Writes the rows for DuckDB. Returns its table function for them, and SQL for each wanted column. */
  load(names: string[], out: LineSink): Promise<{ from: string; items: (string | undefined)[] }>;
}

export interface LineSink {
  path: string;
  add(line: string): void;
}
