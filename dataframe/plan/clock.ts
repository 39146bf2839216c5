// `now()` and its like give one value throughout a query, so tasks must not ask their own clocks.
import { folded, literal, sameName } from '../sql/quoting.ts';
import type { Sql } from '../sql/sql.ts';
import {
  bareName,
  type Expression,
  expressionsIn,
  isExpression,
  type Query,
  rewriteAsync,
  type Syntax,
} from '../sql/syntax.ts';
import type { Tables } from '../table.ts';

/** The type in which each gives the instant. Only `ago` has an argument: an interval to take off. */
const TYPES = new Map([
  ...['now', 'current_timestamp', 'get_current_timestamp', 'transaction_timestamp', 'ago'].map(
    (name) => [name, 'TIMESTAMPTZ'] as const,
  ),
  ...['localtimestamp', 'current_localtimestamp'].map((name) => [name, 'TIMESTAMP'] as const),
  ...['today', 'current_date'].map((name) => [name, 'DATE'] as const),
  ...['current_time', 'get_current_time'].map((name) => [name, 'TIMETZ'] as const),
  ...['localtime', 'current_localtime'].map((name) => [name, 'TIME'] as const),
]);
const KEYWORD = /^(current_(timestamp|date|time)|local(timestamp|time))$/;

export function atInstant(
  { parser }: Sql,
  query: Query,
  tables: Tables,
  instant: Date,
): Promise<Query> | Query {
  const isColumn = (name: string): boolean =>
    [...tables.values()].some(({ columns }) =>
      columns.some((column) => sameName(column.name, name)),
    );
  const typeOf = (node: Expression): string | undefined => {
    if (node.class === 'FUNCTION') {
      const name = folded(node.function_name);
      const arity = name === 'ago' ? 1 : 0;
      return node.children.length === arity ? TYPES.get(name) : undefined;
    }
    const name = folded(bareName(node) ?? '');
    return KEYWORD.test(name) && !isColumn(name) ? TYPES.get(name) : undefined;
  };
  const fixed = async (node: Syntax): Promise<Expression | undefined> => {
    if (!isExpression(node)) return undefined;
    const type = typeOf(node);
    if (!type) return undefined;
    let text = `CAST(${literal(instant)} AS ${type})`;
    if (node.class === 'FUNCTION' && node.children.length > 0) {
      const [interval] = await parser.textsOf(await rewriteAsync(node.children, fixed));
      text += ` - CAST(${interval} AS INTERVAL)`;
    }
    return { ...(await parser.expression(text)), alias: node.alias || bareName(node) };
  };
  return expressionsIn(query).some(typeOf) ? rewriteAsync(query, fixed) : query;
}
