import type { LogicalPlan } from '../mapreduce/rdd/planning/logical-plan.ts';
import type { Source } from './sources/source.ts';
import type { Query } from './sql/syntax.ts';
import type { Column } from './sql/types.ts';

/** What a DataFrame stands for, once its columns are known. */
export interface Table {
  /** What other tables' queries call it. */
  name: string;
  columns: Column[];
  definition: { kind: 'source'; source: Source } | { kind: 'query'; query: Query; tables: Tables };
  /** Its rows as Parquet files, while it is to be cached. */
  cache?: () => LogicalPlan | undefined;
  /** A FROM clause that gives the same rows under the user's own aliases, and the tables in it. */
  aliased?: { from: string; tables: Table[]; alias?: string };
}

export type Tables = ReadonlyMap<string, Table>;

export function sourcesOf(table: Table): Source[] {
  const tables = new Set([table]);
  for (const { definition } of tables) {
    if (definition.kind === 'query')
      for (const input of definition.tables.values()) tables.add(input);
  }
  return [...tables].flatMap(({ definition }) =>
    definition.kind === 'source' ? [definition.source] : [],
  );
}
