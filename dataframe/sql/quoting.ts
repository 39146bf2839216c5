// The only ways in which a name or a value becomes SQL.
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { describe } from '../../mapreduce/records/describe.ts';

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'string') {
    // The parser would take a NUL for the end of the query.
    const parts = value.split('\0').map((part) => `'${part.toWellFormed().replaceAll("'", "''")}'`);
    return parts.length === 1 ? parts[0] : `(${parts.join(' || chr(0) || ')})`;
  }
  if (typeof value === 'boolean' || typeof value === 'bigint' || Number.isSafeInteger(value)) {
    return `(${value})`;
  }
  if (typeof value === 'number') return `CAST('${value}' AS DOUBLE)`;
  if (value instanceof Uint8Array) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  if (Array.isArray(value)) return `[${value.map(literal)}]`;
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    return `CAST('${value.toISOString()}' AS TIMESTAMP)`;
  }
  throw invalid(
    `a parameter must be a string, number, bigint, boolean, date, byte array, null or an array of these, and not ${describe(value)}`,
  );
}

/** What SQL compares names by: it ignores the case of ASCII letters only. */
export function folded(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function sameName(a: string, b: string): boolean {
  return a.length === b.length && folded(a) === folded(b);
}

/** Names that SQL can tell apart: an empty one gets its position, and a repeated one a number. */
export function distinctNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((given, index) => {
    const base = given.toWellFormed().replaceAll('\0', '') || `_c${index}`;
    let name = base;
    for (let count = 1; taken.has(folded(name)); count++) name = `${base}_${count}`;
    taken.add(folded(name));
    return name;
  });
}

/** Each string, quoted name and comment whole; each word; and each other character but spaces. */
export const TOKEN =
  /\b[eE]'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|`(?:[^`]|``)+`|--.*|\/\*[\s\S]*?\*\/|(\$\w*\$)[\s\S]*?\1|\w+|\S/g;

/** Spark writes a name with a space in it as `first name`. */
export function withoutBackticks(sql: string): string {
  return sql.replace(TOKEN, (token) =>
    /^`./s.test(token) ? quoted(token.slice(1, -1).replaceAll('``', '`')) : token,
  );
}
