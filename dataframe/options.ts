// The small types of the DataFrame API. This file imports nothing, so users' compilers need nothing else.

export type Row = Record<string, unknown>;

export interface Field {
  name: string;
  /** As Spark names it, such as `long` or `array<string>`. */
  type: string;
  nullable: boolean;
}

/**
 * `'name string, age long'`, `{ name: 'string', age: 'long' }`, or what `schema()` gives. Rows that
 * are arrays may have names alone, and their types are then inferred.
 */
export type Schema =
  string | Record<string, string> | readonly (string | Pick<Field, 'name' | 'type'>)[];

export interface BadLine {
  file: string;
  /** Of its first byte in the file, or in the unzipped bytes. */
  offset: number;
  text: string;
  reason: string;
}

export interface ParquetOptions {
  schema?: Schema;
}

export interface JsonOptions extends ParquetOptions {
  /** Such as `latin1` or `utf-16le`. By default UTF-8, or what a byte-order mark says. */
  encoding?: string;
  /** Fails at a line that does not fit, where it would go to `badLines`. */
  strict?: boolean;
}

export interface CsvOptions extends JsonOptions {
  /** Whether a line names the columns. By default one does. */
  header?: boolean;
  /** With `false`, every column is text. */
  inferSchema?: boolean;
  /** By default a comma, semicolon, tab or pipe, whichever fits. */
  delimiter?: string;
  /** `''` if nothing is quoted. */
  quote?: string;
  /** What comes before a quote inside quotes. By default another quote. */
  escape?: string;
  /** The lines above the header. By default a title is found and skipped. */
  skip?: number;
  decimal?: '.' | ',';
  /** For dates with the year last. Without it they stay text. */
  dateOrder?: 'dmy' | 'mdy';
  /** A text that stands for no value, such as `NA`. */
  nullValue?: string;
}

export interface WriteOptions {
  /** Replaces what is at the path, once the new output is complete. */
  overwrite?: boolean;
  /** Columns whose values become `key=value` folders. */
  partitionBy?: string | readonly string[];
  /** Writes one file at the path, in one task, and not a folder of parts. */
  singleFile?: boolean;
  /** Parquet takes `snappy` (its default), `zstd`, `gzip` or `none`; CSV and JSON take the last two. */
  compression?: 'snappy' | 'zstd' | 'gzip' | 'none';
}

export interface CsvWriteOptions extends WriteOptions {
  header?: boolean;
  delimiter?: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. */
  escapeFormulas?: boolean;
}

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti' | 'cross';

export interface ShowOptions {
  /** The most characters of a cell, 20 by default, or `false` for all. */
  truncate?: boolean | number;
}

/** The values of `?` or `$1` in order, or those of `$name`. */
export type Parameters = readonly unknown[] | Record<string, unknown>;
