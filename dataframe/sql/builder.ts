// The DataFrame calls, each as a query over the table before it.
import type { JoinKind } from '../options.ts';
import { sourcesOf, type Table } from '../table.ts';
import { SqlError } from './database.ts';
import { type ErrorContext, explained } from './mistakes.ts';
import { quoted, sameName } from './quoting.ts';
import { columnsOfQuery, type Sql } from './sql.ts';
import {
  type Expression,
  has,
  isFrom,
  nodesIn,
  type Query,
  type Select,
  selectOf,
} from './syntax.ts';
import { cast, sameType, withNamedFields } from './types.ts';

const DIRECTION = /^(.*?)((?:\s+(?:asc|desc))?(?:\s+nulls\s+(?:first|last))?)\s*$/is;

export class Builder {
  readonly #sql: Sql;
  readonly #label: string;
  readonly #nextName: () => string;

  constructor(sql: Sql, label: string, nextName: () => string) {
    this.#sql = sql;
    this.#label = label;
    this.#nextName = nextName;
  }

  async select(table: Table, items: string[]): Promise<Table> {
    const list = await this.#items([table], items);
    return this.#over([table], ([from]) => `SELECT ${list.join(', ')} FROM ${from}`);
  }

  async where(table: Table, condition: string): Promise<Table> {
    const text = await this.#expression([table], condition);
    const result = await this.#over([table], ([from]) => `FROM ${from} WHERE ${text}`);
    // The columns of one aliased table can go on under its alias. Those of a join cannot.
    const alias = table.aliased?.alias;
    return alias === undefined ? result : this.alias(result, alias);
  }

  async withColumn(table: Table, name: string, expression: string): Promise<Table> {
    const item = `${await this.#expression([table], expression)} AS ${quoted(name)}`;
    const list = this.#has([table], name) ? `* REPLACE (${item})` : `*, ${item}`;
    return this.#over([table], ([from]) => `SELECT ${list} FROM ${from}`);
  }

  async aggregate(table: Table, keys: string[], aggregates: string[]): Promise<Table> {
    const [groups, items] = [
      await this.#items([table], keys),
      await this.#items([table], aggregates),
    ];
    const positions = groups.map((_, at) => at + 1).join(', ') || '()';
    return this.#over(
      [table],
      ([from]) => `SELECT ${[...groups, ...items].join(', ')} FROM ${from} GROUP BY ${positions}`,
    );
  }

  async alias(table: Table, name: string): Promise<Table> {
    const result = await this.ofText(`FROM ${quoted(table.name)}`, [table]);
    return {
      ...result,
      aliased: { from: `${quoted(table.name)} AS ${quoted(name)}`, tables: [table], alias: name },
    };
  }

  async join(left: Table, right: Table, on: string[], how: JoinKind): Promise<Table> {
    // The same DataFrame on both sides needs two names.
    const tables = [
      left,
      left.name === right.name && !right.aliased
        ? await this.ofText(`FROM ${quoted(right.name)}`, [right])
        : right,
    ];
    const isUsing =
      on.length > 1 ||
      (on.length === 1 && (this.#has(tables, on[0]) || /^\w+$/.test(on[0])) && on[0] !== 'true');
    const condition = isUsing
      ? `USING (${on.map(quoted).join(', ')})`
      : `ON ${on.length > 0 ? await this.#expression(tables, on[0]) : 'true'}`;
    const joined = ([a, b]: string[]): string =>
      `(${a} ${how === 'cross' ? 'INNER' : how} JOIN ${b} ${condition})`;
    const result = await this.#over(tables, (froms) => `FROM ${joined(froms)}`);
    if (!tables.some(({ aliased }) => aliased)) return result;
    const sides = tables.map(fromOf);
    return {
      ...result,
      aliased: {
        from: joined(sides.map(({ from }) => from)),
        tables: sides.flatMap((side) => side.tables),
      },
    };
  }

  async orderBy(table: Table, keys: string[]): Promise<Table> {
    const terms: string[] = [];
    for (const key of keys) {
      const [, text, direction] = this.#has([table], key)
        ? [key, key, '']
        : (DIRECTION.exec(key) as string[]);
      if (this.#has([table], text)) terms.push(quoted(text) + direction);
      else if (/^(asc|desc)$/i.test(key))
        this.#refuse(new SqlError(`a direction goes with its column, as in 'age ${key}'`), []);
      else terms.push(await this.#orderTerms(key));
    }
    return this.#over([table], ([from]) => `FROM ${from} ORDER BY ${terms.join(', ')}`);
  }

  distinct(table: Table): Promise<Table> {
    return this.ofText(`SELECT DISTINCT * FROM ${quoted(table.name)}`, [table]);
  }

  limit(table: Table, count: number): Promise<Table> {
    return this.ofText(`FROM ${quoted(table.name)} LIMIT ${count}`, [table]);
  }

  union(first: Table, second: Table): Promise<Table> {
    return this.ofText(`FROM ${quoted(first.name)} UNION ALL FROM ${quoted(second.name)}`, [
      first,
      second,
    ]);
  }

  /** For SQL of our own making. */
  async ofText(text: string, tables: Table[]): Promise<Table> {
    return this.tableOf(await this.parse(text), tables);
  }

  parse(text: string): Promise<Query> {
    return this.#sql.parser
      .parse(text)
      .catch((error: unknown) => this.#refuse(error, [], { statement: text }));
  }

  async tableOf(query: Query, inputs: Table[]): Promise<Table> {
    const tables = new Map(inputs.map((table) => [table.name, table]));
    const columns = await columnsOfQuery(this.#sql, query, tables.values()).catch(
      (error: unknown) => this.#refuse(error, inputs, { query }),
    );
    const named = columns.map(({ name, type }) => ({ name, type: withNamedFields(type) }));
    if (named.every(({ type }, at) => sameType(type, columns[at].type))) {
      return { name: this.#nextName(), columns, definition: { kind: 'query', query, tables } };
    }
    const items = named.map(({ name, type }) => `${cast(quoted(name), type)} AS ${quoted(name)}`);
    const { select_list } = (await this.parse(`SELECT ${items.join(', ')}`)) as Select;
    return this.tableOf(
      selectOf(select_list, { type: 'SUBQUERY', subquery: { node: query } }),
      inputs,
    );
  }

  async #over(tables: Table[], text: (froms: string[]) => string): Promise<Table> {
    const sides = tables.map(fromOf);
    return this.ofText(
      text(sides.map(({ from }) => from)),
      sides.flatMap((side) => side.tables),
    );
  }

  #has(tables: Table[], name: string): boolean {
    return tables.some(({ columns }) => columns.some((column) => sameName(column.name, name)));
  }

  async #expression(tables: Table[], text: string): Promise<string> {
    if (this.#has(tables, text)) return quoted(text);
    const items = await this.#parseItems(tables, text);
    if (items.length > 1 || items[0].alias) this.#refuse(notAnExpression(text), tables);
    return (await this.#sql.parser.textsOf(items))[0];
  }

  async #items(tables: Table[], texts: string[]): Promise<string[]> {
    const list: string[] = [];
    for (const text of texts) {
      if (this.#has(tables, text)) {
        list.push(quoted(text));
        continue;
      }
      const items = await this.#parseItems(tables, text);
      const printed = await this.#sql.parser.textsOf(items);
      list.push(
        ...items.map(({ alias }, at) =>
          alias ? `${printed[at]} AS ${quoted(alias)}` : printed[at],
        ),
      );
    }
    return list;
  }

  /** Each text is parsed alone and printed again, so none can reach into the query around it. */
  async #parseItems(tables: Table[], text: string): Promise<Expression[]> {
    const query = await this.#sql.parser
      .parse(`SELECT ${text}`)
      .catch((error: unknown) => this.#refuse(error, tables, { text }));
    if (query.type !== 'SELECT_NODE' || !isBareList(query))
      this.#refuse(notAnExpression(text), tables);
    if (has(query, 'PARAMETER'))
      this.#refuse(new SqlError('an expression cannot have parameters. Use sc.sql'), tables);
    if (nodesIn(query).some((node) => isFrom(node) && node.type === 'BASE_TABLE')) {
      this.#refuse(
        new SqlError('an expression cannot read another table. Use join, or sc.sql'),
        tables,
      );
    }
    return (query as Select).select_list;
  }

  async #orderTerms(text: string): Promise<string> {
    const query = await this.parse(`SELECT 1 ORDER BY ${text}`);
    const [order, ...more] = query.modifiers;
    if (query.type !== 'SELECT_NODE' || order?.type !== 'ORDER_MODIFIER' || more.length > 0)
      return this.#refuse(notAnExpression(text), []);
    return (await this.#sql.parser.sqlOf(query)).slice('SELECT 1 ORDER BY '.length);
  }

  #refuse(
    error: unknown,
    tables: Table[],
    given?: Pick<ErrorContext, 'query' | 'text' | 'statement'>,
  ): never {
    if (!(error instanceof SqlError)) throw error;
    const columns = tables.flatMap((table) => table.columns);
    const textReasons = tables
      .flatMap(sourcesOf)
      .flatMap(({ textReasons = [] }) => [...textReasons]);
    throw new SqlError(
      `${this.#label}: ${explained(error.message, { ...given, columns, textReasons, keywords: this.#sql.keywords })}`,
    );
  }
}

/** A cache is read only through the table's own name. */
function fromOf(table: Table): { from: string; tables: Table[] } {
  if (table.aliased && !table.cache?.()) return table.aliased;
  const alias = table.aliased?.alias;
  const as = alias === undefined ? '' : ` AS ${quoted(alias)}`;
  return { from: quoted(table.name) + as, tables: [table] };
}

function isBareList(query: Select): boolean {
  const clauses = [query.where_clause, query.having, query.qualify, query.sample];
  const lists = [query.modifiers, query.group_sets];
  return (
    query.from_table.type === 'EMPTY' &&
    query.aggregate_handling === 'STANDARD_HANDLING' &&
    clauses.every((clause) => !clause) &&
    lists.every((list) => list.length === 0)
  );
}

function notAnExpression(text: string): SqlError {
  return new SqlError(`${JSON.stringify(text)} is neither a column nor one expression`);
}
