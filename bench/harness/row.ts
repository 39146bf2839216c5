import type { Scope } from './scope.ts';

export const SIDE_NAMES = {
  hyrax: 'Hyrax',
  spark: 'Spark JVM',
  pyspark: 'PySpark',
  hdfs: 'HDFS',
  duckdb: 'DuckDB',
} as const;

export type Side = keyof typeof SIDE_NAMES;

export interface Settings {
  /** The share of the full input size. */
  scale: number;
  runs: number;
  /** If set, the other sides and the floors are left out. */
  only?: Side[];
}

export interface Bench extends Settings {
  /** Ends with the row. */
  scope: Scope;
  /** Ends with the last row of the table. */
  suite: Scope;
}

/** Resident bytes at their highest. */
export interface Memory {
  largest: number;
  total: number;
}

/** One side's runs at one piece of work. Less is better. */
export interface Score {
  side: Side;
  unit: 'seconds' | 'bytes';
  values: number[];
  memory: Memory;
}

export interface Result {
  work: string;
  scores: Score[];
  /** For each peer, the least that its median divided by ours should be. */
  targets: Partial<Record<Side, number>>;
  floorSeconds?: number;
}

export interface Row {
  name: string;
  summary: string;
  run(bench: Bench): Promise<Result[]>;
}

/** A measurement outside the table, which runs only when it is named. */
export interface ExtraRow {
  name: string;
  summary: string;
  /** Returns Markdown. */
  run(bench: Bench): Promise<string>;
}
