import { folded } from '../sql/quoting.ts';
import { expressionsIn, has, isFrom, nodesIn, type Query } from '../sql/syntax.ts';

/** Whether a query may read a column of some name. In doubt, it may. */
export function usedNames(query: Query): (name: string) => boolean {
  const names = new Set(
    expressionsIn(query).flatMap((each) =>
      each.class === 'COLUMN_REF' ? each.column_names.map(folded) : [],
    ),
  );
  const wholeRows = new Set(
    expressionsIn(query).flatMap((each) =>
      each.class === 'COLUMN_REF' && each.column_names.length === 1
        ? [folded(each.column_names[0])]
        : [],
    ),
  );
  const tables = nodesIn(query).filter(isFrom);
  for (const from of tables)
    if (from.type === 'JOIN') for (const name of from.using_columns) names.add(folded(name));
  // In `name.upper()`, the parser takes the column for a schema.
  const readsAll =
    has(query, 'STAR', 'POSITIONAL_REFERENCE') ||
    expressionsIn(query).some(
      (each) => each.class === 'FUNCTION' && !/^(main)?$/.test(each.schema),
    ) ||
    tables.some(
      (from) =>
        from.type === 'PIVOT' ||
        (from.type === 'JOIN' && from.ref_type === 'NATURAL') ||
        (from.type === 'BASE_TABLE' && from.column_name_alias?.length) ||
        wholeRows.has(folded(from.alias ?? '')),
    );
  return (name) => readsAll || names.has(folded(name));
}
