// Ruling out row groups by their least and greatest values. A filter is turned into a condition
// that is false only where no row can pass, and DuckDB works that out for each group.

import { SqlError } from '../sql/database.ts';
import { sameName } from '../sql/quoting.ts';
import type { Sql } from '../sql/sql.ts';
import { bareName, columnsIn, type Expression } from '../sql/syntax.ts';
import { type Column, digitsOf, isFloat, sameType, sqlOf, type Type } from '../sql/types.ts';
import type { Footer, RowGroup } from './footers.ts';

/** For `column OP value`, given the column's least and greatest values. */
const TESTS = new Map<string, (least: string, greatest: string, value: string) => string>([
  [
    'COMPARE_EQUAL',
    (least, greatest, value) => `(${least} <= ${value} AND ${greatest} >= ${value})`,
  ],
  ['COMPARE_LESSTHAN', (least, _, value) => `${least} < ${value}`],
  ['COMPARE_LESSTHANOREQUALTO', (least, _, value) => `${least} <= ${value}`],
  ['COMPARE_GREATERTHAN', (_, greatest, value) => `${greatest} > ${value}`],
  ['COMPARE_GREATERTHANOREQUALTO', (_, greatest, value) => `${greatest} >= ${value}`],
]);

/** Text with other characters is shown in a form that does not sort as it does. */
const PLAIN_TEXT = /^[ -[\]-~]*$/;

export async function groupsPassing(
  { database, parser }: Sql,
  footers: Footer[],
  columns: Column[],
  filters: Expression[],
): Promise<Set<RowGroup>> {
  const groups = footers.flatMap((footer) => footer.groups.map((group) => ({ footer, group })));
  const used: Column[] = [];
  const statistic = (column: Column, at: number, type: string): string => {
    if (!used.includes(column)) used.push(column);
    return `TRY_CAST(known[${3 * used.indexOf(column) + at + 3}] AS ${type})`;
  };

  const hasValues = (column: Column): string =>
    `${statistic(column, 2, 'DOUBLE')} < CAST(known[2] AS DOUBLE)`;

  async function compare(operator: string, side: Expression, other: Expression): Promise<string> {
    const column = columns.find(({ name }) => name === bareName(side));
    const test = TESTS.get(operator);
    if (!column || !test || !isOrdered(column.type) || columnsIn(other).length > 0) return 'NULL';
    // Against a number, text would be compared as a number, which it is not ordered by.
    if (
      column.type === 'VARCHAR' &&
      (other.class !== 'CONSTANT' || other.value.type.id !== 'VARCHAR')
    )
      return 'NULL';
    const type = sqlOf(column.type);
    // NaN is the greatest of floats, and writers leave it out.
    const greatest = isFloat(type) ? `CAST('NaN' AS ${type})` : statistic(column, 1, type);
    const [value] = await parser.textsOf([other]);
    return `(${hasValues(column)} AND ${test(statistic(column, 0, type), greatest, value)})`;
  }

  /** NULL stands for "it may". */
  async function conditionOf(filter: Expression): Promise<string> {
    const all = async (parts: Promise<string>[], joint: string): Promise<string> =>
      `(${(await Promise.all(parts)).join(` ${joint} `)})`;
    if (filter.class === 'CONJUNCTION')
      return all(
        filter.children.map(conditionOf),
        filter.type === 'CONJUNCTION_AND' ? 'AND' : 'OR',
      );
    if (filter.class === 'COMPARISON') {
      const mirrored = filter.type.replace(/LESS|GREATER/, (word) =>
        word === 'LESS' ? 'GREATER' : 'LESS',
      );
      return all(
        [
          compare(filter.type, filter.left, filter.right),
          compare(mirrored, filter.right, filter.left),
        ],
        'AND',
      );
    }
    if (filter.class === 'BETWEEN') {
      const { input, lower, upper } = filter;
      return all(
        [
          compare('COMPARE_GREATERTHANOREQUALTO', input, lower),
          compare('COMPARE_LESSTHANOREQUALTO', input, upper),
        ],
        'AND',
      );
    }
    if (filter.class !== 'OPERATOR') return 'NULL';
    const [first, ...values] = filter.children;
    if (filter.type === 'COMPARE_IN' && values.length <= 100)
      return all(
        values.map((value) => compare('COMPARE_EQUAL', first, value)),
        'OR',
      );
    const column = columns.find(({ name }) => first && name === bareName(first));
    if (column && filter.type === 'OPERATOR_IS_NULL')
      return `${statistic(column, 2, 'DOUBLE')} > 0`;
    if (column && filter.type === 'OPERATOR_IS_NOT_NULL') return hasValues(column);
    return 'NULL';
  }

  const conditions = await Promise.all(filters.map(conditionOf));
  const every = new Set(groups.map(({ group }) => group));
  if (used.length === 0) return every;
  const known = groups.map(({ footer, group }, index) =>
    [index, group.rows, ...used.flatMap((column) => statisticsOf(footer, group, column))].map(
      (value) => value?.toString() ?? null,
    ),
  );
  try {
    const rows = await database.rows<[string]>(
      `SELECT known[1] FROM unnest(CAST($1::JSON AS VARCHAR[][])) AS groups(known) WHERE coalesce(TRY(${conditions.join(' AND ')}), true)`,
      JSON.stringify(known),
    );
    return new Set(rows.map(([index]) => groups[Number(index)].group));
  } catch (error) {
    // DuckDB can tell whether some types are equal, such as a date and text, but not which is less.
    if (error instanceof SqlError) return every;
    throw error;
  }
}

function isOrdered(type: Type): boolean {
  return (
    digitsOf(type) !== undefined ||
    isFloat(type) ||
    /^(VARCHAR|DATE|TIMESTAMP( WITH TIME ZONE)?)$/.test(sqlOf(type))
  );
}

function statisticsOf(
  { columns }: Footer,
  group: RowGroup,
  { name, type }: Column,
): (string | number | null)[] {
  const at = columns.findIndex((column) => sameName(column.name, name));
  const chunk = group.columns[at];
  if (!chunk) return [null, null, at < 0 ? group.rows : null];
  const isComparable = sameType(columns[at].type, type);
  const trusted = (text: string | null): string | null =>
    isComparable && text !== null && PLAIN_TEXT.test(text) && !/^-?nan$/i.test(text) ? text : null;
  return [trusted(chunk.least), trusted(chunk.greatest), chunk.nulls];
}
