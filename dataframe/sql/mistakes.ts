// DuckDB's refusals, with what a user of DataFrames needs to mend them.
import { folded, literal, sameName } from './quoting.ts';
import { bareName, expressionsIn, type Query } from './syntax.ts';
import type { Column } from './types.ts';

const SHOWN = 5;
const UNKNOWN_COLUMN = [
  /Referenced column "?(.+?)"? (?:was )?not found/,
  /does not have a column named "(.+?)"/,
  /Column "(.+?)" does not exist on/,
];

export interface ErrorContext {
  columns: Column[];
  /** Why each of some columns is text. */
  textReasons: [name: string, reason: string][];
  query?: Query;
  /** An argument that was meant as a column or an expression. */
  text?: string;
  /** A whole query that could not be parsed. */
  statement?: string;
  keywords: Set<string>;
}

export function explained(
  message: string,
  { columns, textReasons, query, text, statement, keywords }: ErrorContext,
): string {
  const names = [...new Set(columns.map(({ name }) => name))];
  const unknown = UNKNOWN_COLUMN.map((pattern) => pattern.exec(message)?.[1]).find(Boolean);
  if (unknown !== undefined && names.length > 0 && !names.some((name) => sameName(name, unknown))) {
    const asText = isCompared(unknown, query)
      ? `\n  If it is text, write ${literal(unknown)}, in single quotes`
      : '';
    return `there is no column ${JSON.stringify(unknown)}. ${suggestion(unknown, names, 'columns')}${asText}`;
  }
  const operator = /Scalar Function with name (===|!==) does not/.exec(message)?.[1];
  if (operator) return `SQL has no ${operator}. Write ${operator === '===' ? '=' : '<>'}`;
  const twice = /Ambiguous reference to column name "(.+?)" \(use: "frame-\d+/.exec(message)?.[1];
  if (twice !== undefined) {
    return `both tables have a column ${JSON.stringify(twice)}. Join on that name alone, or give each table an alias and write alias.${twice}`;
  }
  const written = message.startsWith('Parser Error') ? (text ?? statement) : undefined;
  const habit = written && misspelling(written, keywords);
  if (habit) return `${message}. ${habit}`;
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
    ? textReasons.filter(([name]) => used.some((each) => sameName(each, name)))
    : [];
  const cause = message.replace(/\n\s*Candidate functions:.*/s, '').replace(/"frame-\d+"\./g, '');
  return [
    cause,
    ...relevant
      .slice(0, SHOWN)
      .map(([name, reason]) => `${JSON.stringify(name)} is text, since ${reason}`),
  ].join('\n  ');
}

/** As `"Oslo"` is in `city = "Oslo"`, where Spark would take it for text. */
function isCompared(name: string, query: Query | undefined): boolean {
  return expressionsIn(query)
    .flatMap((each) => {
      if (each.class === 'COMPARISON') return [each.right];
      return each.class === 'OPERATOR' && each.type.endsWith('_IN') ? each.children.slice(1) : [];
    })
    .some((operand) => bareName(operand) === name);
}

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`/g;
/** A word between two things that a value stands between. */
const LONE_WORD =
  /(?<=(?:^|[,(=<>]|\b(?:select|where|by|and|or))\s*)\b\w+(?=\s*(?:$|[,)=<>]|\b(?:from|as|is)\b))/gi;
const VALUE_WORD = /^(true|false|null|all)$/i;

/** The usual reasons why an expression or a query is not SQL. */
function misspelling(written: string, keywords: Set<string>): string | undefined {
  const bare = written.replace(QUOTED, '0');
  const keyword = bare
    .match(LONE_WORD)
    ?.find((word) => keywords.has(folded(word)) && !VALUE_WORD.test(word));
  if (keyword) return `${keyword} is a word of SQL. If it is a column, write "${keyword}"`;
  return /&&|[=<>].*\|\|.*[=<>]/s.test(bare) ? 'Join conditions with AND and OR' : undefined;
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
