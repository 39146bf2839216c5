// Finding what the names in a user's query stand for: its parameters, and its tables, which are
// WITH clauses, views and paths.
import { posix } from 'node:path';
import { checkReading, type Format } from '../checks.ts';
import type { CsvOptions } from '../options.ts';
import type { Table } from '../table.ts';
import { SqlError } from './database.ts';
import { suggestion } from './mistakes.ts';
import { folded, literal } from './quoting.ts';
import { columnsOfQuery, type Sql } from './sql.ts';
import {
  bareName,
  calls,
  type Expression,
  expressionsIn,
  type From,
  type FunctionCall,
  has,
  isExpression,
  isFrom,
  isQuery,
  nodesIn,
  type Query,
  rewriteAsync,
  type Syntax,
  tableRef,
} from './syntax.ts';

export interface LinkContext {
  /** By their names in lower case. */
  views: ReadonlyMap<string, { table(): Promise<Table> }>;
  /** As literals. */
  parameters: Map<string, string>;
  open(format: Format | undefined, paths: string[], options: CsvOptions): Promise<Table>;
}

/** By name: the query to put in the place of each, or nothing if the clause stays as it is. */
type WithClauses = ReadonlyMap<string, { query: Query; aliases: string[] } | undefined>;

const READERS = new Map<string, Format>([
  ['read_csv', 'csv'],
  ['read_json', 'json'],
  ['read_parquet', 'parquet'],
]);

/** Gives the query with each table under its own name, and no parameter left. */
export async function link(
  sql: Sql,
  query: Query,
  around: LinkContext,
): Promise<{ query: Query; tables: Table[] }> {
  const bound = await bind(sql, query, around.parameters);
  const opened = new Map<string, Promise<Table>>();
  const once = (key: string, open: () => Promise<Table>): Promise<Table> => {
    if (!opened.has(key)) opened.set(key, open());
    return opened.get(key) as Promise<Table>;
  };

  async function linkQuery(node: Query, outer: WithClauses): Promise<Query> {
    const clauses = new Map(outer);
    const kept: Query['cte_map']['map'] = [];
    for (const { key, value } of node.cte_map.map) {
      const isRecursive = value.query.node.type === 'RECURSIVE_CTE_NODE';
      const body = await linkQuery(
        value.query.node,
        isRecursive ? new Map(clauses).set(folded(key), undefined) : clauses,
      );
      const tables = await Promise.all(opened.values());
      const mayReachOut = node !== bound || kept.length > 0;
      // Two uses of a clause must see the same rows, and its names must mean the same in each.
      const stays =
        isRecursive ||
        isVolatile(sql, body, tables) ||
        (mayReachOut && !(await isUncorrelated(sql, body, tables)));
      clauses.set(folded(key), stays ? undefined : { query: body, aliases: value.aliases });
      if (stays) kept.push({ key, value: { ...value, query: { ...value.query, node: body } } });
    }
    const rest = { ...(await withSubqueriesNamed(sql, node)), cte_map: { map: [] } };
    const linked = await rewriteAsync(rest, async (part) =>
      part === rest ? undefined : linkPart(part, clauses),
    );
    return { ...linked, cte_map: { map: kept } };
  }

  async function linkPart(node: Syntax, clauses: WithClauses): Promise<Syntax | undefined> {
    if (isQuery(node)) return linkQuery(node, clauses);
    if (!isFrom(node)) return undefined;
    if (node.type === 'TABLE_FUNCTION') {
      const format = READERS.get(folded(node.function.function_name).replace(/_auto$/, ''));
      if (!format) return undefined;
      const { paths, options } = await argumentsOf(sql, node.function, format);
      const table = await once(JSON.stringify([format, paths, options]), () =>
        around.open(format, paths, options),
      );
      return tableRef(table.name, { ...node, alias: node.alias || node.function.function_name });
    }
    if (node.type === 'SHOW_REF' && !node.query) return listing(sql, node.table_name, around.views);
    if (node.type !== 'BASE_TABLE') return undefined;
    // The parser takes an unquoted `people.json` for a table in a schema.
    const isView =
      /^(main|temp)$/i.test(node.schema_name ?? '') && around.views.has(folded(node.table_name));
    const name = isView
      ? node.table_name
      : [node.catalog_name, node.schema_name, node.table_name].filter(Boolean).join('.');
    if (!isView && clauses.has(folded(name))) return inlined(node, name, clauses.get(folded(name)));
    const view = around.views.get(folded(name));
    const table = await once(
      view ? folded(name) : JSON.stringify(name),
      () => view?.table() ?? openPath(name),
    );
    return tableRef(table.name, {
      ...node,
      alias: node.alias || (view ? name : posix.basename(name).replace(/\..*/, '')),
    });
  }

  function openPath(name: string): Promise<Table> {
    return around.open(undefined, [name], {}).catch((error: { code?: string }) => {
      if (error.code !== 'ENOENT' || /[/.:]/.test(name)) throw error;
      const views = [...around.views.keys()];
      const remedy =
        views.length > 0
          ? suggestion(name, views, 'views')
          : "Quote a path, as in FROM '/data/events.parquet', or use createOrReplaceTempView";
      throw new SqlError(`there is no view or path ${JSON.stringify(name)}. ${remedy}`);
    });
  }

  return { query: await linkQuery(bound, new Map()), tables: await Promise.all(opened.values()) };
}

/** For SHOW TABLES, which DuckDB would answer with a task's own tables. */
async function listing({ parser }: Sql, what: string, views: LinkContext['views']): Promise<From> {
  if (what !== '"tables"')
    throw new SqlError(
      'there is no catalogue to show. SHOW TABLES lists the views, and DESCRIBE takes one, or a quoted path',
    );
  const names = [...views.keys()].sort().map((name) => literal(name));
  const node = await parser.parse(`SELECT unnest(CAST([${names}] AS VARCHAR[])) AS name`);
  return { type: 'SUBQUERY', subquery: { node } };
}

/** DuckDB names an item by its text, which will soon hold our own names for its tables. */
async function withSubqueriesNamed({ parser }: Sql, query: Query): Promise<Query> {
  if (query.type !== 'SELECT_NODE') return query;
  const isSeveral = (item: Expression): boolean =>
    item.class === 'STAR' ||
    expressionsIn(item).some((each) => each.class === 'STAR' && each.columns);
  const unnamed = query.select_list.filter(
    (item) => !item.alias && has(item, 'SUBQUERY') && !isSeveral(item),
  );
  const names = await parser.textsOf(unnamed);
  return {
    ...query,
    select_list: query.select_list.map((item) =>
      unnamed.includes(item) ? { ...item, alias: names[unnamed.indexOf(item)] } : item,
    ),
  };
}

/** Whether it may give other rows each time. */
function isVolatile(sql: Sql, query: Query, tables: Table[]): boolean {
  if (calls(query, sql.functions.volatile)) return true;
  return nodesIn(query).some((node) => {
    if ('sample' in node && node.sample) return true;
    const table = tables.find(
      ({ name }) => isFrom(node) && node.type === 'BASE_TABLE' && node.table_name === name,
    );
    if (table?.definition.kind !== 'query') return false;
    return isVolatile(sql, table.definition.query, [...table.definition.tables.values()]);
  });
}

/** Whether it needs no column or WITH clause of the query around it. */
async function isUncorrelated(sql: Sql, query: Query, tables: Table[]): Promise<boolean> {
  try {
    await columnsOfQuery(sql, query, tables);
    return true;
  } catch (error) {
    if (error instanceof SqlError) return false;
    throw error;
  }
}

function inlined(
  use: From,
  name: string,
  clause: { query: Query; aliases: string[] } | undefined,
): From {
  if (!clause) return use;
  const given = use.column_name_alias ?? [];
  const column_name_alias = [...given, ...clause.aliases.slice(given.length)];
  return {
    type: 'SUBQUERY',
    subquery: { node: clause.query },
    alias: use.alias || name,
    sample: use.sample,
    column_name_alias,
  };
}

async function bind({ parser }: Sql, query: Query, given: Map<string, string>): Promise<Query> {
  const parameters = new Map([...given].map(([name, value]) => [folded(name), value]));
  const unused = new Set(parameters.keys());
  const bound = await rewriteAsync(query, async (node) => {
    if (!isExpression(node) || node.class !== 'PARAMETER') return undefined;
    const value = parameters.get(folded(node.identifier));
    if (value === undefined)
      throw new SqlError(
        `the query has a parameter $${node.identifier}, and no value was given for it`,
      );
    unused.delete(folded(node.identifier));
    return { ...(await parser.expression(value)), alias: node.alias };
  });
  if (unused.size > 0)
    throw new SqlError(
      `a value was given for the parameter $${[...unused][0]}, which the query does not have`,
    );
  return bound;
}

/** As in `read_csv('/sales.csv', delimiter = ';')`. The options are those of `sc.read`. */
async function argumentsOf(
  { parser, database }: Sql,
  call: FunctionCall,
  format: Format,
): Promise<{ paths: string[]; options: CsvOptions }> {
  const named = call.children.map((child): [string | undefined, Expression] =>
    child.class === 'COMPARISON'
      ? [bareName(child.left), child.right]
      : [child.alias || undefined, child],
  );
  const texts = await parser.textsOf(named.map(([, value]) => value));
  const [values] = await database.rows(`SELECT ${texts.join(', ') || 'NULL'}`);
  const paths = [values[0]].flat();
  if (named[0]?.[0] !== undefined || !paths.every((path) => typeof path === 'string')) {
    throw new SqlError(`${call.function_name} needs a path, or a list of them, before its options`);
  }
  const options = Object.fromEntries(named.slice(1).map(([name], at) => [name, values[at + 1]]));
  return { paths, options: checkReading(call.function_name, format, options) };
}
