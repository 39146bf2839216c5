// Making the steps of a plan from expressions. DuckDB works out the type of each.

import { quoted } from '../sql/quoting.ts';
import type { Sql } from '../sql/sql.ts';
import { bareName, calls, type Expression, has } from '../sql/syntax.ts';
import {
  type Column,
  emptyTable,
  sameType,
  selectList,
  type Type,
  withNamedFields,
  withTables,
} from '../sql/types.ts';
import { pushDown } from './pushdown.ts';
import { type Item, Names, namesIn, namesOf, type Relation, Unsupported } from './relation.ts';

/** An item of a select list, before its type is known. */
export interface NamedSql {
  name: string;
  sql: string;
}

interface SelectOptions {
  clauses?: string;
  isRowWise?: boolean;
  keepsAll?: boolean;
  note?: string;
}

export function copiesOf(names: string[]): NamedSql[] {
  return names.map((name) => ({ name, sql: quoted(name) }));
}

export class Steps {
  readonly sql: Sql;
  readonly names = new Names();
  readonly instant = new Date();
  /** The subqueries that expressions refer to. */
  readonly subqueries = new Map<string, Relation>();

  constructor(sql: Sql) {
    this.sql = sql;
  }

  /** The same columns under names of the plan. */
  renamed(columns: Column[]): Column[] {
    return columns.map(({ name, type }) => ({ name: this.names.next(name), type }));
  }

  /** Gives each expression a name. A plain column keeps its own. */
  async named(expressions: Expression[], hint = ''): Promise<NamedSql[]> {
    const texts = await this.sql.parser.textsOf(expressions);
    const taken = new Set<string>();
    return expressions.map((expression, index) => {
      const own = bareName(expression);
      const keeps = own !== undefined && namesIn(quoted(own))[0] === own && !taken.has(own);
      const name = keeps ? own : this.names.next(expression.alias || hint);
      taken.add(name);
      return { name, sql: texts[index] };
    });
  }

  async select(input: Relation, items: NamedSql[], options: SelectOptions = {}): Promise<Relation> {
    const { clauses = '', keepsAll = false, isRowWise = true, note } = options;
    const byText = new Map(input.columns.map((column) => [quoted(column.name), column]));
    const copied = items.map(({ sql }) => byText.get(sql));
    const changesNothing = (column: Column, at: number): boolean =>
      copied[at] === column && items[at].name === column.name;
    if (!clauses && items.length === input.columns.length && input.columns.every(changesNothing))
      return input;

    const texts = items.map(({ sql }) => sql);
    const types = await this.typesOf(input, texts, clauses);
    const columns = items.map(
      (item, at): Item => ({ ...item, type: types[at], copyOf: copied[at]?.name }),
    );
    const subqueries = this.#subqueriesIn(...texts, clauses);
    return { kind: 'select', input, columns, clauses, subqueries, isRowWise, keepsAll, note };
  }

  async typesOf(input: { columns: Column[] }, texts: string[], clauses = ''): Promise<Type[]> {
    const subqueries = this.#subqueriesIn(...texts, clauses).map(
      ([name, { columns }]): [string, string] => [name, emptyTable(columns)],
    );
    const items = texts.map((text, at) => `${text} AS "item ${at}"`);
    const sql = `SELECT ${selectList(items)} FROM (${emptyTable(input.columns)}) ${clauses}`;
    const columns = await this.sql.database.columnsOf(withTables(subqueries, sql));
    if (texts.length > 0 && columns.some(({ name }, at) => name !== `item ${at}`))
      throw new Unsupported('an item makes columns of its own, as the unnest of a struct does');
    if (columns.some(({ type }) => !sameType(type, withNamedFields(type))))
      throw new Unsupported('a tuple has a type that SQL cannot spell');
    return columns.map(({ type }) => type);
  }

  /** Keeps the rows for which all conditions hold. Those that can be are left to the scans. */
  async filter(input: Relation, conditions: Expression[]): Promise<Relation> {
    if (conditions.length === 0) return input;
    const texts = await this.sql.parser.textsOf(conditions);
    await this.typesOf(input, [], `WHERE ${texts.join(' AND ')}`);
    const left = texts.filter(
      (_, at) => !(this.isMovable(conditions[at]) && pushDown(input, conditions[at])),
    );
    if (left.length === 0) return input;
    const clauses = `WHERE ${left.join(' AND ')}`;
    return this.select(input, copiesOf(namesOf(input)), {
      clauses,
      note: `filter ${left.join(' AND ')}`,
    });
  }

  /** Whether it is deterministic and has no subquery, so that it may be evaluated anywhere. */
  isMovable(expression: Expression): boolean {
    return !has(expression, 'SUBQUERY') && !calls(expression, this.sql.functions.volatile);
  }

  #subqueriesIn(...sqls: string[]): [string, Relation][] {
    const names = new Set(namesIn(...sqls));
    return [...this.subqueries].filter(([name]) => names.has(name));
  }
}
