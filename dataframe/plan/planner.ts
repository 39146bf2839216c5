// The DataFrame planner turns a query's syntax tree into a logical plan. It runs in the driver.
//
// Input       A `Table`: a source of rows, or a query over other tables that DuckDB has accepted.
// Output      A `Relation` (relation.ts): a tree of scans, selects, repartitions, joins, unions and
//             sorts. lowering.ts, the physical planner, then cuts it into stages.
// State       One `Steps` for each plan: its column names, its subqueries and its `now()`.
// Invariants  Each column has a name of its own, such as `price#12`. A plan's types equal those
//             that DuckDB gives the query. No valid query is refused: a part that cannot be split
//             throws `Unsupported` and becomes a remainder, which DuckDB runs whole in one task.
import { cachedSource } from '../sources/cached.ts';
import type { Source } from '../sources/source.ts';
import { SqlError } from '../sql/database.ts';
import { quoted } from '../sql/quoting.ts';
import { columnsOfQuery, type Sql } from '../sql/sql.ts';
import {
  allOf,
  columnRef,
  type Expression,
  type From,
  has,
  isExpression,
  isFrom,
  isQuery,
  nodesIn,
  type Query,
  rewriteAsync,
  type Select,
  type SetOperation,
  type Syntax,
  selectOf,
  tableRef,
} from '../sql/syntax.ts';
import { type Column, cast, sameType } from '../sql/types.ts';
import type { Table, Tables } from '../table.ts';
import { distinct } from './aggregates.ts';
import { atInstant } from './clock.ts';
import { planFrom } from './joins.ts';
import { type Gathered, type NamedRelation, type Relation, Unsupported } from './relation.ts';
import { planSelect } from './select.ts';
import { Steps } from './steps.ts';
import { usedNames } from './used-names.ts';

export function planTable(sql: Sql, table: Table): Promise<Relation> {
  return planDefinition(new Steps(sql), table);
}

async function planDefinition(steps: Steps, table: Table): Promise<Relation> {
  const { definition, columns, cache } = table;
  const scan = (source: Source): Relation => ({
    kind: 'scan',
    source,
    filters: [],
    columns: steps.renamed(columns),
  });
  const cached = cache?.();
  if (cached) return scan(cachedSource(cached, columns));
  if (definition.kind === 'source') return scan(definition.source);
  const { query, tables } = definition;
  return new QueryPlanner(steps, tables).plan(
    await atInstant(steps.sql, query, tables, steps.instant),
    columns,
  );
}

/** Gives nothing if that way of planning does not suit the query. */
async function attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Unsupported || error instanceof SqlError) return undefined;
    throw error;
  }
}

function checkTypes(found: Column[], wanted: Column[]): void {
  const agree =
    found.length === wanted.length &&
    found.every(({ type }, at) => sameType(type, wanted[at].type));
  if (!agree) throw new Unsupported('the plan would give other types than DuckDB does');
}

class QueryPlanner {
  readonly #steps: Steps;
  readonly #tables: Tables;

  constructor(steps: Steps, tables: Tables) {
    this.#steps = steps;
    this.#tables = tables;
  }

  async plan(query: Query, columns: Column[]): Promise<Relation> {
    // A collation would be lost in a shuffle.
    if (has(query, 'COLLATE') || !this.#readsTables(query))
      return this.#remainder(query, columns, false);
    return (
      (await attempt(() => this.#split(query, columns))) ??
      (await attempt(() => this.#remainder(query, columns, true))) ??
      this.#remainder(query, columns, false)
    );
  }

  /** Fails for a subquery that refers to the query around it. */
  async #planAlone(query: Query): Promise<NamedRelation> {
    const columns = await columnsOfQuery(this.#steps.sql, query, this.#tables.values());
    return { columns, relation: await this.plan(query, columns) };
  }

  async #split(query: Query, columns: Column[]): Promise<Relation> {
    if (query.cte_map.map.length > 0 || query.type === 'RECURSIVE_CTE_NODE')
      throw new Unsupported('WITH');
    const relation = await (query.type === 'SELECT_NODE'
      ? this.#select(query)
      : this.#union(query, columns));
    checkTypes(relation.columns, columns);
    return relation;
  }

  async #select({ from_table, ...clauses }: Select): Promise<Relation> {
    if (clauses.sample) throw new Unsupported('a sample is of the whole');
    const withSubqueries = await rewriteAsync(clauses, (node) => this.#planSubquery(node));
    const from = await planFrom(this.#steps, from_table, (table) => this.#from(table));
    return planSelect(this.#steps, { ...withSubqueries, from_table }, from);
  }

  /** A subquery in an expression is run once, and its rows are sent to every task. */
  async #planSubquery(node: Syntax): Promise<Expression | undefined> {
    if (!isExpression(node) || node.class !== 'SUBQUERY') return undefined;
    const name = this.#steps.names.next('subquery');
    this.#steps.subqueries.set(name, (await this.#planAlone(node.subquery.node)).relation);
    const child = await rewriteAsync(node.child, (inner) => this.#planSubquery(inner));
    return { ...node, child, subquery: { node: allOf(tableRef(name)) } };
  }

  async #from(from: From): Promise<NamedRelation> {
    const table = this.#tableOf(from);
    if (table)
      return { columns: table.columns, relation: await planDefinition(this.#steps, table) };
    if (from.type === 'SUBQUERY') return this.#planAlone(from.subquery.node);
    if (this.#readsTables(from) || from.type === 'EMPTY')
      throw new Unsupported('this kind of table');
    return this.#planAlone(allOf(from));
  }

  async #union(query: SetOperation, columns: Column[]): Promise<Relation> {
    const steps = this.#steps;
    if (query.setop_type !== 'UNION') throw new Unsupported(query.setop_type);
    const { modifiers } = query;
    if (modifiers.length > 0) {
      return this.#select({
        ...allOf({ type: 'SUBQUERY', subquery: { node: { ...query, modifiers: [] } } }),
        modifiers,
      });
    }
    const inputs: Relation[] = [];
    for (const side of [query.left, query.right]) {
      const { relation } = await this.#planAlone(side);
      const items = relation.columns.map(({ name, type }, at) =>
        sameType(type, columns[at].type)
          ? { name, sql: quoted(name) }
          : { name: steps.names.next(columns[at].name), sql: cast(quoted(name), columns[at].type) },
      );
      const input = await steps.select(relation, items);
      inputs.push(...(input.kind === 'union' ? input.inputs : [input]));
    }
    const union: Relation = { kind: 'union', inputs, columns: steps.renamed(columns) };
    return query.setop_all ? union : distinct(steps, union);
  }

  /** With `splitsParts`, each subquery that stands alone is planned by itself. */
  async #remainder(query: Query, columns: Column[], splitsParts: boolean): Promise<Relation> {
    const steps = this.#steps;
    const parts: (NamedRelation & { name: string })[] = [];
    const gather = (part: NamedRelation): string => {
      const name = steps.names.next('table');
      parts.push({ ...part, name });
      return name;
    };
    const rest = await rewriteAsync(query, async (node) => {
      if (isFrom(node) && this.#tableOf(node))
        return tableRef(gather(await this.#from(node)), node);
      if (!splitsParts || node === query || !isQuery(node) || !this.#readsTables(node))
        return undefined;
      const part = await attempt(() => this.#planAlone(node));
      return (
        part &&
        selectOf(
          part.columns.map(({ name }) => columnRef(name)),
          tableRef(gather(part)),
        )
      );
    });
    if (splitsParts) checkTypes(await columnsOfQuery(steps.sql, rest, parts), columns);

    const isUsed = usedNames(rest);
    const tables = parts.map(
      (part): Gathered => ({
        ...part,
        columns: part.columns.map((column) => ({ ...column, isUsed: isUsed(column.name) })),
      }),
    );
    return {
      kind: 'remainder',
      sql: await steps.sql.parser.sqlOf(rest),
      tables,
      columns: steps.renamed(columns),
    };
  }

  #tableOf(from: From): Table | undefined {
    return from.type === 'BASE_TABLE' ? this.#tables.get(from.table_name) : undefined;
  }

  #readsTables(tree: Syntax): boolean {
    return nodesIn(tree).some((node) => isFrom(node) && this.#tableOf(node));
  }
}
