// Planning GROUP BY. Where every aggregate can be merged, each partition aggregates its own rows
// first. Otherwise the rows of a group are brought together whole.
import { folded, quoted } from '../sql/quoting.ts';
import {
  columnRef,
  type Expression,
  identityOf,
  isExpression,
  rewrite,
  rewriteBelow,
} from '../sql/syntax.ts';
import { digitsOf, isFloat } from '../sql/types.ts';
import { namesOf, type Relation, repartition } from './relation.ts';
import { copiesOf, type NamedSql, type Steps } from './steps.ts';

export interface Grouping {
  keys: Expression[];
  /** Indexes into `keys`. There are several sets with ROLLUP and its like. */
  sets: number[][];
}

/** One aggregate, as what each partition works out and how those results become one. */
interface SplitAggregate {
  partials: NamedSql[];
  /** Values that must reach the final aggregate as they are, without duplicates. */
  keys: NamedSql[];
  merge: string;
}

/** These are merged by applying them again. */
const SELF_MERGING = new Set([
  'sum',
  'min',
  'max',
  'bool_and',
  'bool_or',
  'bit_and',
  'bit_or',
  'bit_xor',
]);

export function isAggregate(steps: Steps, expression: Expression): boolean {
  if (expression.class === 'OPERATOR') return expression.type === 'GROUPING_FUNCTION';
  return (
    expression.class === 'FUNCTION' &&
    steps.sql.functions.aggregates.has(folded(expression.function_name))
  );
}

/** Gives one row for each group, and the expressions as they read over those rows. */
export async function aggregate(
  steps: Steps,
  input: Relation,
  { keys, sets }: Grouping,
  expressions: Expression[],
): Promise<{ relation: Relation; expressions: Expression[] }> {
  const namedKeys = await steps.named(keys, 'key');
  const computed = namedKeys.filter(({ name }) => !namesOf(input).includes(name));
  const keyed = await steps.select(input, [...copiesOf(namesOf(input)), ...computed]);
  const keyNames = namedKeys.map(({ name }) => name);

  const known = new Map(
    keys.map((key, at): [string, string] => [identityOf(key), keyNames[at]]).reverse(),
  );
  const found: { name: string; call: Expression }[] = [];
  const overGroups = (expression: Expression): Expression =>
    rewrite(expression, (node) => {
      if (!isExpression(node)) return node;
      const identity = identityOf(node);
      if (!known.has(identity) && isAggregate(steps, node)) {
        const call =
          node.class === 'OPERATOR'
            ? rewriteBelow(node, (key) => overGroups(key as Expression))
            : node;
        const name = steps.names.next(node.class === 'FUNCTION' ? node.function_name : 'grouping');
        found.push({ name, call });
        known.set(identity, name);
      }
      const name = known.get(identity);
      return name === undefined ? undefined : { ...columnRef(name), alias: node.alias };
    });
  const rewritten = expressions.map(overGroups);

  const setsSql = sets.map((set) => `(${set.map((at) => quoted(keyNames[at])).join(', ')})`);
  const clauses = `GROUP BY GROUPING SETS (${setsSql.join(', ')})`;
  const inEverySet = keyNames.filter((_, at) => sets.every((set) => set.includes(at)));
  const finish = (rows: Relation, merges: string[], note: string): Promise<Relation> => {
    const items = [
      ...copiesOf(keyNames),
      ...found.map(({ name }, at) => ({ name, sql: merges[at] })),
    ];
    return steps.select(repartition(rows, inEverySet), items, { clauses, isRowWise: false, note });
  };

  const splits: SplitAggregate[] = [];
  for (const { call } of found) {
    const each = await splitAggregate(steps, keyed, call);
    if (!each) {
      const whole = await steps.sql.parser.textsOf(found.map(({ call }) => call));
      return {
        relation: await finish(keyed, whole, `aggregate ${whole.join(', ')}`),
        expressions: rewritten,
      };
    }
    splits.push(each);
  }
  const groups = [...copiesOf(keyNames), ...splits.flatMap((each) => each.keys)];
  const partials = splits.flatMap((each) => each.partials);
  const partial = await steps.select(keyed, [...groups, ...partials], {
    clauses: `GROUP BY ${groups.map(({ sql }) => sql).join(', ') || '()'}`,
    isRowWise: false,
    note: ['partial aggregate', partials.map(({ sql }) => sql).join(', ')].join(' ').trim(),
  });
  const relation = await finish(
    partial,
    splits.map(({ merge }) => merge),
    'final aggregate',
  );
  return { relation, expressions: rewritten };
}

export async function distinct(steps: Steps, input: Relation): Promise<Relation> {
  const keys = namesOf(input).map((name) => columnRef(name));
  return (await aggregate(steps, input, { keys, sets: [[...keys.keys()]] }, [])).relation;
}

async function splitAggregate(
  steps: Steps,
  input: Relation,
  call: Expression,
): Promise<SplitAggregate | undefined> {
  const { parser } = steps.sql;
  if (call.class !== 'FUNCTION')
    return { partials: [], keys: [], merge: (await parser.textsOf([call]))[0] };
  const name = folded(call.function_name);
  if (call.children.length > 1 || call.order_bys.orders.length > 0) return undefined;
  const isAverage = name === 'avg' || name === 'mean';
  if (!isAverage && !SELF_MERGING.has(name) && name !== 'count' && name !== 'count_star')
    return undefined;
  const named = (sql: string, hint: string): NamedSql => ({ name: steps.names.next(hint), sql });

  if (call.distinct) {
    if (call.children.length === 0 || !steps.isMovable(call)) return undefined;
    const [value, filter = 'true'] = await parser.textsOf([
      ...call.children,
      ...(call.filter ? [call.filter] : []),
    ]);
    const key = named(`CASE WHEN ${filter} THEN ${value} END`, 'value');
    return { partials: [], keys: [key], merge: `${name}(DISTINCT ${quoted(key.name)})` };
  }
  if (isAverage) {
    const [type] = await steps.typesOf(input, await parser.textsOf(call.children));
    if (!(isFloat(type) || digitsOf(type)) || !steps.isMovable(call)) return undefined;
    const texts = await parser.textsOf(
      ['sum', 'count'].map((function_name) => ({ ...call, function_name })),
    );
    const [sum, count] = [named(texts[0], 'sum'), named(texts[1], 'count')];
    const merge = `CAST(sum(${quoted(sum.name)}) AS DOUBLE) / sum(${quoted(count.name)})`;
    return { partials: [sum, count], keys: [], merge };
  }
  const partial = named((await parser.textsOf([call]))[0], name);
  const column = quoted(partial.name);
  const merge = SELF_MERGING.has(name)
    ? `${name}(${column})`
    : `CAST(coalesce(sum(${column}), 0) AS BIGINT)`;
  return { partials: [partial], keys: [], merge };
}
