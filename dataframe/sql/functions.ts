import type { Database } from './database.ts';

/** What the planner must know of DuckDB's functions. */
export interface Functions {
  /** With the macros that stand for one. */
  aggregates: Set<string>;
  /** They may give another value at each call. */
  volatile: Set<string>;
  /** They make several rows of one. */
  unnesting: Set<string>;
}

export async function functionsOf(database: Database): Promise<Functions> {
  const rows = await database.rows<[string, string, string | null]>(`
    SELECT DISTINCT function_name, if(stability = 'VOLATILE', 'volatile', function_type) AS kind, macro_definition
    FROM duckdb_functions() WHERE kind IN ('aggregate', 'macro', 'volatile')`);
  const named = (kind: string): string[] =>
    rows.filter((row) => row[1] === kind).map(([name]) => name);
  const macros = rows.flatMap(([name, , body]) =>
    body && !body.includes('SELECT') ? [{ name, called: body.match(/\w+(?="?\()/g) ?? [] }] : [],
  );
  const withMacros = (names: string[]): Set<string> => {
    const found = new Set(names);
    // A set's iterator also visits what is added on the way, so macros of macros are found.
    for (const name of found) {
      for (const macro of macros)
        if ((macro.called as string[]).includes(name)) found.add(macro.name);
    }
    return found;
  };
  return {
    aggregates: withMacros(named('aggregate')),
    volatile: withMacros(named('volatile')),
    unnesting: withMacros(['unnest', 'unlist']),
  };
}
