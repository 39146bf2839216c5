// DuckDB's syntax trees, as far as the planner reads them. They are never changed in place.
import { folded } from './quoting.ts';

interface Aliased {
  alias?: string;
}

export interface ColumnRef extends Aliased {
  class: 'COLUMN_REF';
  type: 'COLUMN_REF';
  column_names: string[];
}

export interface FunctionCall extends Aliased {
  class: 'FUNCTION';
  function_name: string;
  schema: string;
  children: Expression[];
  filter: Expression | null;
  distinct: boolean;
  order_bys: { orders: Order[] };
}

export interface Star extends Aliased {
  class: 'STAR';
  relation_name: string;
  exclude_list: string[];
  replace_list: { key: string; value: Expression }[];
  columns: boolean;
  expr: Expression | null;
  qualified_exclude_list: unknown[];
  rename_list: unknown[];
}

export type Expression =
  | ColumnRef
  | FunctionCall
  | Star
  | (Aliased &
      (
        | { class: 'CONSTANT'; value: { type: { id: string }; is_null: boolean; value?: unknown } }
        | { class: 'COMPARISON'; type: string; left: Expression; right: Expression }
        | { class: 'BETWEEN'; input: Expression; lower: Expression; upper: Expression }
        | { class: 'CONJUNCTION' | 'OPERATOR'; type: string; children: Expression[] }
        | { class: 'SUBQUERY'; subquery: { node: Query }; child: Expression | null }
        | { class: 'WINDOW'; partitions: Expression[] }
        | { class: 'PARAMETER'; identifier: string }
        | { class: 'LAMBDA'; lhs: Expression; expr: Expression }
        | { class: 'CAST' | 'CASE' | 'COLLATE' | 'POSITIONAL_REFERENCE' }
      ));

export interface Order {
  type: 'ORDER_DEFAULT' | 'ASCENDING' | 'DESCENDING';
  null_order: string;
  expression: Expression;
}

export type Modifier =
  | { type: 'DISTINCT_MODIFIER'; distinct_on_targets: Expression[] }
  | { type: 'ORDER_MODIFIER'; orders: Order[] }
  | { type: 'LIMIT_MODIFIER'; limit: Expression | null; offset: Expression | null }
  | { type: 'LIMIT_PERCENT_MODIFIER' };

interface AnyQuery {
  modifiers: Modifier[];
  cte_map: { map: { key: string; value: { aliases: string[]; query: { node: Query } } }[] };
}

export interface Select extends AnyQuery {
  type: 'SELECT_NODE';
  select_list: Expression[];
  from_table: From;
  where_clause: Expression | null;
  group_expressions: Expression[];
  group_sets: number[][];
  aggregate_handling: 'STANDARD_HANDLING' | 'FORCE_AGGREGATES';
  having: Expression | null;
  qualify: Expression | null;
  sample: unknown;
}

export interface SetOperation extends AnyQuery {
  type: 'SET_OPERATION_NODE';
  setop_type: string;
  setop_all: boolean;
  left: Query;
  right: Query;
}

export type Query = Select | SetOperation | (AnyQuery & { type: 'RECURSIVE_CTE_NODE' });

export interface AnyFrom extends Aliased {
  sample?: unknown;
  column_name_alias?: string[];
}

export interface Join extends AnyFrom {
  type: 'JOIN';
  left: From;
  right: From;
  condition: Expression | null;
  join_type: 'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'SEMI' | 'ANTI';
  ref_type: string;
  using_columns: string[];
}

export type From =
  | Join
  | (AnyFrom &
      (
        | { type: 'BASE_TABLE'; table_name: string; schema_name?: string; catalog_name?: string }
        | { type: 'SUBQUERY'; subquery: { node: Query } }
        | { type: 'TABLE_FUNCTION'; function: FunctionCall }
        | {
            type: 'PIVOT';
            source: From;
            pivots: {
              pivot_expressions: Expression[];
              entries: { values: { value: unknown }[] }[];
            }[];
          }
        | { type: 'SHOW_REF'; table_name: string; query: Query | null }
        | { type: 'EMPTY' | 'EXPRESSION_LIST' }
      ));

export type Syntax = Expression | Query | From;

const FROM_TYPES = new Set([
  'JOIN',
  'BASE_TABLE',
  'SUBQUERY',
  'TABLE_FUNCTION',
  'SHOW_REF',
  'EMPTY',
  'EXPRESSION_LIST',
  'PIVOT',
]);

export function isExpression(node: object): node is Expression {
  return 'class' in node;
}

export function isQuery(node: object): node is Query {
  return 'cte_map' in node;
}

export function isFrom(node: object): node is From {
  return !isExpression(node) && FROM_TYPES.has((node as From).type);
}

/** A copy of a tree. What `replace` gives takes the place of a node, and is not looked into. */
export function rewrite<Tree>(tree: Tree, replace: (node: Syntax) => Syntax | undefined): Tree {
  if (typeof tree !== 'object' || tree === null) return tree;
  const isSyntax = isExpression(tree) || isQuery(tree) || isFrom(tree);
  return ((isSyntax && replace(tree)) || rewriteBelow(tree, replace)) as Tree;
}

export function rewriteBelow<Tree extends object>(
  tree: Tree,
  replace: (node: Syntax) => Syntax | undefined,
): Tree {
  if (Array.isArray(tree)) return tree.map((item) => rewrite(item, replace)) as Tree;
  const copy = { ...tree };
  for (const key in copy) copy[key] = rewrite(copy[key], replace);
  return copy;
}

/** As `rewrite`, for replacements that must be waited for. They are made in order. */
export async function rewriteAsync<Tree>(
  tree: Tree,
  replace: (node: Syntax) => Promise<Syntax | undefined>,
): Promise<Tree> {
  if (typeof tree !== 'object' || tree === null) return tree;
  const isSyntax = isExpression(tree) || isQuery(tree) || isFrom(tree);
  const replaced = isSyntax && (await replace(tree));
  if (replaced) return replaced as Tree;
  const copy = (Array.isArray(tree) ? [...tree] : { ...tree }) as Tree;
  for (const key in copy) {
    if (typeof copy[key] === 'object') copy[key] = await rewriteAsync(copy[key], replace);
  }
  return copy;
}

/** Every node of a tree, each before those below it. */
export function nodesIn(tree: unknown, found: Syntax[] = []): Syntax[] {
  if (typeof tree !== 'object' || tree === null) return found;
  if (isExpression(tree) || isQuery(tree) || isFrom(tree)) found.push(tree);
  for (const child of Object.values(tree)) nodesIn(child, found);
  return found;
}

export function expressionsIn(tree: unknown): Expression[] {
  return nodesIn(tree).filter(isExpression);
}

export function has(tree: unknown, ...classes: Expression['class'][]): boolean {
  return expressionsIn(tree).some((expression) => classes.includes(expression.class));
}

export function calls(tree: unknown, functions: ReadonlySet<string>): boolean {
  return expressionsIn(tree).some(
    (node) => node.class === 'FUNCTION' && functions.has(folded(node.function_name)),
  );
}

/** The first name of each column reference. */
export function columnsIn(tree: unknown): string[] {
  return expressionsIn(tree).flatMap((node) =>
    node.class === 'COLUMN_REF' ? [node.column_names[0]] : [],
  );
}

export function columnRef(...names: string[]): ColumnRef {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: names };
}

/** The name of the column that an expression is, if it is nothing more. */
export function bareName(expression: Expression): string | undefined {
  const isBare = expression.class === 'COLUMN_REF' && expression.column_names.length === 1;
  return isBare ? expression.column_names[0] : undefined;
}

export function wholeNumberOf(expression: Expression): number | undefined {
  if (expression.class !== 'CONSTANT') return undefined;
  const { type, value } = expression.value;
  return /^(INTEGER|BIGINT)$/.test(type.id) && typeof value === 'number' ? value : undefined;
}

export function renameColumns(
  expression: Expression,
  rename: (name: string) => string,
): Expression {
  return rewrite(expression, (node) => {
    if (!isExpression(node) || node.class !== 'COLUMN_REF') return undefined;
    const [name, ...fields] = node.column_names;
    return { ...node, column_names: [rename(name), ...fields] };
  });
}

export function conjunctsOf(condition: Expression | null): Expression[] {
  if (!condition) return [];
  const isAnd = condition.class === 'CONJUNCTION' && condition.type === 'CONJUNCTION_AND';
  return isAnd ? condition.children.flatMap(conjunctsOf) : [condition];
}

/** Equal for expressions that are written alike. */
export function identityOf(expression: Expression): string {
  const bare =
    expression.class === 'COLUMN_REF' ? columnRef(...expression.column_names) : expression;
  return JSON.stringify({ ...bare, alias: undefined }, (key, value) =>
    key === 'alias' && !value ? undefined : value,
  );
}

export function selectOf(items: Expression[], from: From = { type: 'EMPTY' }): Select {
  return {
    type: 'SELECT_NODE',
    modifiers: [],
    cte_map: { map: [] },
    select_list: items,
    from_table: from,
    where_clause: null,
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
    qualify: null,
    sample: null,
  };
}

export function allOf(from: From): Select {
  const lists = { exclude_list: [], replace_list: [], qualified_exclude_list: [], rename_list: [] };
  const star = {
    class: 'STAR',
    type: 'STAR',
    relation_name: '',
    columns: false,
    expr: null,
    ...lists,
  };
  return selectOf([star as Star], from);
}

/** A table in the place of another, under the same aliases. */
export function tableRef(name: string, { alias, sample, column_name_alias }: AnyFrom = {}): From {
  return { type: 'BASE_TABLE', table_name: name, alias, sample, column_name_alias };
}
