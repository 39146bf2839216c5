// A PIVOT that does not list its values has one column for each value in the data. DuckDB makes two
// statements of that, and gives no syntax tree. So a mark is listed for the parser's sake, and the
// values are found by a query of their own.

import { TOKEN } from './quoting.ts';
import {
  allOf,
  type Expression,
  isFrom,
  isQuery,
  type Query,
  rewriteAsync,
  type Syntax,
  selectOf,
} from './syntax.ts';

const MARK = '#values';
const ENDS_A_COLUMN = /^([,);]|using|group|order|limit|union|except|intersect)$/i;

export function withMarkedPivots(sql: string): string {
  // For each depth of brackets, how far a PIVOT has come there.
  const states: ('outside' | 'source' | 'unlisted' | 'listed')[] = ['outside'];
  const closing = (): string => (states.at(-1) === 'unlisted' ? `\nIN ('${MARK}') ` : '');
  const marked = sql.replace(TOKEN, (token) => {
    const [state, word] = [states.at(-1), token.toLowerCase()];
    const isInColumns = state === 'unlisted' || state === 'listed';
    const before = ENDS_A_COLUMN.test(token) ? closing() : '';
    if (word === '(') states.push('outside');
    else if (word === ')') states.pop();
    // The standard's form, `table PIVOT (… FOR …)`, always lists its values.
    else if (word === 'for' && states.at(-2) === 'source') states[states.length - 2] = 'outside';
    else if (/^pivot(_wider)?$/.test(word)) states[states.length - 1] = 'source';
    else if ((state === 'source' && word === 'on') || (isInColumns && word === ','))
      states[states.length - 1] = 'unlisted';
    else if (isInColumns && word === 'in') states[states.length - 1] = 'listed';
    else if (isInColumns && ENDS_A_COLUMN.test(token)) states[states.length - 1] = 'outside';
    return before + token;
  });
  return marked + closing();
}

/** Gives the different values of a query's one column, as sorted texts. */
type ValuesOf = (query: Query) => Promise<string[]>;

export async function withPivotValues(query: Query, outerValuesOf: ValuesOf): Promise<Query> {
  // A PIVOT's source may read the WITH clauses before it.
  const map: Query['cte_map']['map'] = [];
  const valuesOf: ValuesOf = (node) =>
    outerValuesOf(
      map.length > 0
        ? { ...allOf({ type: 'SUBQUERY', subquery: { node } }), cte_map: { map } }
        : node,
    );
  for (const { key, value } of query.cte_map.map) {
    const node = await withPivotValues(value.query.node, valuesOf);
    map.push({ key, value: { ...value, query: { ...value.query, node } } });
  }

  const rest = { ...query, cte_map: { map: [] } };
  const fill = async (node: Syntax): Promise<Syntax | undefined> => {
    if (isQuery(node) && node !== rest) return withPivotValues(node, valuesOf);
    if (!isFrom(node) || node.type !== 'PIVOT') return undefined;
    const source = await rewriteAsync(node.source, fill);
    const pivots: typeof node.pivots = [];
    for (const pivot of node.pivots) {
      const [entry] = pivot.entries;
      if (entry?.values[0]?.value !== MARK) pivots.push(pivot);
      else {
        const item: Expression = { ...pivot.pivot_expressions[0], alias: 'value' };
        const values = await valuesOf(selectOf([item], source));
        pivots.push({
          ...pivot,
          entries: values.map((value) => ({ ...entry, values: [{ ...entry.values[0], value }] })),
        });
      }
    }
    return { ...node, source, pivots };
  };
  return { ...(await rewriteAsync(rest, fill)), cte_map: { map } };
}
