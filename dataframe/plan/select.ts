// Planning one SELECT, clause by clause, in the order that SQL gives them meaning.
import {
  bareName,
  calls,
  conjunctsOf,
  type Expression,
  expressionsIn,
  has,
  identityOf,
  type Modifier,
  type Order,
  type Select,
  wholeNumberOf,
} from '../sql/syntax.ts';
import { aggregate, distinct, type Grouping, isAggregate } from './aggregates.ts';
import { joinAll, type PendingJoin } from './joins.ts';
import {
  namesOf,
  planColumnsIn,
  type Relation,
  repartition,
  type SortKey,
  Unsupported,
} from './relation.ts';
import { Scope } from './scope.ts';
import type { Steps } from './steps.ts';

export async function planSelect(steps: Steps, node: Select, from: PendingJoin): Promise<Relation> {
  const scope = new Scope(from.visible, steps.sql.functions.aggregates);
  const late = (expression: Expression): Expression => scope.resolve(expression, { late: true });
  const items = scope.selectList(node.select_list);
  const shown = items.length;
  // From here on, expressions that are written alike are taken to be equal.
  const volatile = items
    .filter((item) => calls(item, steps.sql.functions.volatile))
    .map(identityOf);
  if (new Set(volatile).size < volatile.length) throw new Unsupported('two items only look alike');
  const sorting = ordersOf(node, shown).map(({ expression, ...order }) => {
    const position = wholeNumberOf(expression);
    if (position !== undefined) return { ...order, at: position - 1 };
    const key = scope.itemNamed(bareName(expression) ?? '') ?? late(expression);
    const at = items.findIndex((item) => identityOf(item) === identityOf(key));
    if (at >= 0) return { ...order, at };
    items.push(key);
    return { ...order, at: items.length - 1 };
  });

  const where = conjunctsOf(node.where_clause).map((condition) => scope.resolve(condition));
  let rows = await joinAll(steps, {
    parts: from.parts,
    conditions: [...from.conditions, ...where],
  });

  const [having, qualify] = [node.having, node.qualify].map((clause) =>
    conjunctsOf(clause).map(late),
  );
  let expressions = [...items, ...having, ...qualify];
  const grouping = groupingOf(steps, node, scope, items.slice(0, shown), expressions);
  if (grouping)
    ({ relation: rows, expressions } = await aggregate(steps, rows, grouping, expressions));
  rows = await steps.filter(rows, expressions.splice(items.length, having.length));
  rows = await project(
    steps,
    rows,
    expressions.slice(0, items.length),
    expressions.slice(items.length),
  );

  const unique = modifierOf(node, 'DISTINCT_MODIFIER');
  if (unique && (unique.distinct_on_targets.length > 0 || items.length > shown))
    throw new Unsupported('DISTINCT ON');
  if (unique) rows = await distinct(steps, rows);

  const keys = sorting.map(({ at, type, null_order }): SortKey => {
    const nulls = null_order.includes('FIRST') ? 'FIRST' : 'LAST';
    return {
      column: rows.columns[at].name,
      type: rows.columns[at].type,
      direction: `${type === 'DESCENDING' ? 'DESC' : 'ASC'} NULLS ${nulls}`,
    };
  });
  return ordered(rows, shown, keys, node);
}

function modifierOf<Type extends Modifier['type']>(
  node: Select,
  type: Type,
): Extract<Modifier, { type: Type }> | undefined {
  return node.modifiers.find(
    (modifier): modifier is Extract<Modifier, { type: Type }> => modifier.type === type,
  );
}

/** ORDER BY ALL becomes the position of each item. */
function ordersOf(node: Select, items: number): Order[] {
  return (modifierOf(node, 'ORDER_MODIFIER')?.orders ?? []).flatMap((order) => {
    const { expression } = order;
    if (
      expression.class !== 'STAR' ||
      !expression.columns ||
      expression.expr ||
      expression.exclude_list.length > 0
    )
      return [order];
    return Array.from({ length: items }, (_, at): Order => {
      const value = { type: { id: 'INTEGER' }, is_null: false, value: at + 1 };
      return { ...order, expression: { class: 'CONSTANT', value } };
    });
  });
}

function groupingOf(
  steps: Steps,
  node: Select,
  scope: Scope,
  items: Expression[],
  all: Expression[],
): Grouping | undefined {
  const aggregates = (tree: unknown): boolean =>
    expressionsIn(tree).some((each) => isAggregate(steps, each));
  if (node.aggregate_handling === 'FORCE_AGGREGATES') {
    const keys = items.filter((item) => !aggregates(item) && planColumnsIn(item).length > 0);
    if (keys.length === 0 && !aggregates(items)) throw new Unsupported('nothing to group by');
    return { keys, sets: [[...keys.keys()]] };
  }
  if (node.group_sets.length === 0 && !node.having && !aggregates(all)) return undefined;
  const keys = node.group_expressions.map(
    (key) => items[(wholeNumberOf(key) ?? 0) - 1] ?? scope.resolve(key),
  );
  if (calls(keys, steps.sql.functions.unnesting)) throw new Unsupported('a key makes several rows');
  return { keys, sets: node.group_sets.length > 0 ? node.group_sets : [[]] };
}

/** Window functions are split only by the PARTITION BY keys that all of them share. */
async function project(
  steps: Steps,
  input: Relation,
  items: Expression[],
  qualify: Expression[],
): Promise<Relation> {
  const list = await steps.named(items);
  const unnests = calls(items, steps.sql.functions.unnesting);
  if (!has([items, qualify], 'WINDOW'))
    return steps.select(input, list, { keepsAll: unnests, isRowWise: !unnests });

  const partitions = expressionsIn([items, qualify]).flatMap((each) =>
    each.class === 'WINDOW' ? [each.partitions.map(bareName)] : [],
  );
  const shared = namesOf(input).filter((name) => partitions.every((keys) => keys.includes(name)));
  const conditions = await steps.sql.parser.textsOf(qualify);
  const clauses = conditions.length > 0 ? `QUALIFY ${conditions.join(' AND ')}` : '';
  // DuckDB refuses QUALIFY once no window is left, so no item may be dropped.
  const options = {
    clauses,
    isRowWise: false,
    keepsAll: unnests || clauses !== '',
    note: 'window functions',
  };
  return steps.select(repartition(input, shared), list, options);
}

function ordered(input: Relation, shown: number, keys: SortKey[], node: Select): Relation {
  if (modifierOf(node, 'LIMIT_PERCENT_MODIFIER')) throw new Unsupported('a share of the whole');
  const bounds = modifierOf(node, 'LIMIT_MODIFIER');
  if (keys.length === 0 && !bounds) return input;
  const [limit, offset = 0] = [bounds?.limit, bounds?.offset].map((bound) => {
    const count = bound ? wholeNumberOf(bound) : undefined;
    if (bound && count === undefined) throw new Unsupported('a limit that is worked out');
    return count;
  });
  // The first rows of a sort are found without sorting the rest.
  if (
    keys.length === 0 &&
    input.kind === 'order' &&
    input.limit === undefined &&
    input.offset === 0
  ) {
    return { ...input, limit, offset };
  }
  return { kind: 'order', input, keys, limit, offset, columns: input.columns.slice(0, shown) };
}
