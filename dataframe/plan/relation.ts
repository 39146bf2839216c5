// A query as a tree of steps over partitioned rows. It says where rows must move, and leaves the
// number of partitions and the kind of each join until the sizes are known (lowering.ts).
import type { Source } from '../sources/source.ts';
import { quoted } from '../sql/quoting.ts';
import { columnsIn, type Expression, type Join } from '../sql/syntax.ts';
import type { Column, Type } from '../sql/types.ts';

/** A column that a step gives. */
export interface Item extends Column {
  sql: string;
  /** The input's column, if it is just that. */
  copyOf?: string;
}

export interface SortKey {
  column: string;
  type: Type;
  /** As `DESC NULLS LAST`. */
  direction: string;
}

/** Each column has a name such as `price#12`, which no other column of the query has. */
export type Relation = Select | ({ columns: Column[] } & OtherRelation);

/** Runs in each partition. Its expressions may refer to the whole of its `subqueries`, by name. */
interface Select {
  kind: 'select';
  input: Relation;
  columns: Item[];
  clauses: string;
  subqueries: [name: string, Relation][];
  /** Whether a filter on its result could as well come before it. */
  isRowWise: boolean;
  /** No item may be left out, as when one makes several rows of one. */
  keepsAll: boolean;
  note?: string;
}

type OtherRelation =
  | { kind: 'scan'; source: Source; filters: Expression[] }
  /** Brings rows with equal keys into one partition. With no keys, that is all rows. */
  | { kind: 'repartition'; input: Relation; keys: string[] }
  | {
      kind: 'join';
      type: Join['join_type'];
      left: Relation;
      right: Relation;
      condition: string;
      /** Expressions of one type, which are equal in every pair of rows that match. */
      keys: { left: string; right: string }[];
    }
  /** Its inputs' columns match its own by position. */
  | { kind: 'union'; inputs: Relation[] }
  /** With a limit and no keys, it takes the first rows as they come. */
  | { kind: 'order'; input: Relation; keys: SortKey[]; limit?: number; offset: number }
  /** A query that runs whole in one task, on tables that are gathered there. */
  | { kind: 'remainder'; sql: string; tables: Gathered[] };

export type RelationOf<Kind extends Relation['kind']> = Extract<Relation, { kind: Kind }>;

export interface NamedRelation {
  relation: Relation;
  /** The relation's columns under the query's names. */
  columns: Column[];
}

export interface Gathered {
  name: string;
  relation: Relation;
  /** What the query calls the relation's columns. */
  columns: (Column & { isUsed: boolean })[];
}

/** The planner cannot split this part of a query, which will run in one task instead. */
export class Unsupported extends Error {}

const COLUMN_NAME = /"([\w ]*#\d+)"/g;

export class Names {
  #last = 0;

  next(hint: string): string {
    return `${hint.replace(/[^\w ]/g, '').slice(0, 40)}#${++this.#last}`;
  }
}

/** The names that occur in some SQL. Text that only looks like one costs a column, and no more. */
export function namesIn(...sqls: string[]): string[] {
  return sqls.flatMap((sql) => Array.from(sql.matchAll(COLUMN_NAME), ([, name]) => name));
}

export function namesOf({ columns }: { columns: Column[] }): string[] {
  return columns.map(({ name }) => name);
}

export function repartition(input: Relation, keys: string[]): Relation {
  return { kind: 'repartition', input, keys, columns: input.columns };
}

/** The plan's columns that an expression refers to. The other names are those of a lambda. */
export function planColumnsIn(expression: Expression): string[] {
  return namesIn(...columnsIn(expression).map(quoted));
}

export function isWithin(expression: Expression, relation: { columns: Column[] }): boolean {
  const names = namesOf(relation);
  return planColumnsIn(expression).every((name) => names.includes(name));
}
