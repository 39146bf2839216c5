// DuckDB's refusals, with what a user of DataFrames needs to mend them.
import { folded, sameName } from './quoting.ts';
import { expressionsIn, type Query } from './syntax.ts';
import type { Column } from './types.ts';

const SHOWN = 5;
const UNKNOWN_COLUMN = [
  /Referenced column "?(.+?)"? (?:was )?not found/,
  /does not have a column named "(.+?)"/,
  /Column "(.+?)" does not exist on/,
];

export interface Circumstances {
  columns: Column[];
  /** Why each of some columns is text. */
  doubts: [name: string, reason: string][];
  query?: Query;
  /** An argument that was meant as a column or an expression. */
  text?: string;
}

export function explained(
  message: string,
  { columns, doubts, query, text }: Circumstances,
): string {
  const names = [...new Set(columns.map(({ name }) => name))];
  const unknown = UNKNOWN_COLUMN.map((pattern) => pattern.exec(message)?.[1]).find(Boolean);
  if (unknown !== undefined && names.length > 0 && !names.some((name) => sameName(name, unknown))) {
    return `there is no column ${JSON.stringify(unknown)}. ${suggestion(unknown, names, 'columns')}`;
  }
  const table = /Referenced table "(.+?)" not found.*"frame-\d+"/s.exec(message)?.[1];
  if (table !== undefined) {
    return `no table is called ${JSON.stringify(table)} here. An alias lasts until the call after its join. ${someOf(names, 'columns')}`;
  }
  if (text !== undefined && message.startsWith('Parser Error')) {
    return `${JSON.stringify(text)} is neither a column nor an expression (${message}). ${suggestion(text, names, 'columns')}`;
  }
  const used = expressionsIn(query).flatMap((each) =>
    each.class === 'COLUMN_REF' ? each.column_names : [],
  );
  const relevant = message.includes('VARCHAR')
    ? doubts.filter(([name]) => used.some((each) => sameName(each, name)))
    : [];
  const cause = message.replace(/\n\s*Candidate functions:.*/s, '').replace(/"frame-\d+"\./g, '');
  return [
    cause,
    ...relevant
      .slice(0, SHOWN)
      .map(([name, reason]) => `${JSON.stringify(name)} is text, since ${reason}`),
  ].join('\n  ');
}

/** The names that are nearly the one given, or else some of all. */
export function suggestion(given: string, names: string[], what: string): string {
  const ranked = names
    .map((name) => ({ name, distance: distance(folded(given), folded(name)) }))
    .sort((a, b) => a.distance - b.distance);
  const near = ranked.filter(
    ({ name, distance }) =>
      distance <= Math.min(3, Math.max(1, given.length / 2)) ||
      folded(name).includes(folded(given)),
  );
  if (near.length > 0)
    return `Did you mean ${list(
      near.slice(0, SHOWN).map(({ name }) => name),
      'disjunction',
    )}?`;
  return someOf(names, what);
}

function list(names: string[], type: 'conjunction' | 'disjunction'): string {
  return new Intl.ListFormat('en-GB', { type }).format(names.map((name) => JSON.stringify(name)));
}

function someOf(names: string[], what: string): string {
  const shown = names.slice(0, 4 * SHOWN);
  return `${shown.length < names.length ? 'The first' : 'The'} ${what} are ${list(shown, 'conjunction')}`;
}

/** The fewest characters to insert, delete or replace. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, at) => at);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(row[j] + Number(a[i] !== b[j]), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[b.length];
}
