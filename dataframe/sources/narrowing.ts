// Reading a Parquet column as the type that a schema gives it, without rounding a value.
import { literal, quoted, sameName } from '../sql/quoting.ts';
import { type Column, cast, digitsOf, mapScalars, sparkNameOf, type Type } from '../sql/types.ts';

/** SQL for the column's value, which fails where a cast to `wanted` would round it. */
export function checkedValue(path: string, stored: Column, wanted: Type): string {
  const value = quoted(stored.name);
  if (!mayRound(stored.type, wanted)) return value;
  const doubles = mapScalars(wanted, (scalar) => (digitsOf(scalar) ? 'DOUBLE' : scalar));
  const isRounded = `${cast(cast(value, wanted), doubles)} IS DISTINCT FROM ${cast(value, doubles)}`;
  const before = literal(`\`${path}': `);
  const after = literal(
    ` does not fit ${stored.name}, which the schema makes ${sparkNameOf(wanted)}. Change the schema`,
  );
  return `if(${isRounded}, error(concat(${before}, ${cast(value, 'VARCHAR')}, ${after})), ${value})`;
}

/** A cast to an integer or a decimal rounds in silence. */
function mayRound(from: Type, to: Type): boolean {
  if (typeof to === 'string') {
    const scale = digitsOf(to)?.scale;
    return scale !== undefined && (digitsOf(from)?.scale ?? Infinity) > scale;
  }
  if (typeof from === 'string') return true;
  if ('list' in from && 'list' in to) return mayRound(from.list, to.list);
  if ('key' in from && 'key' in to)
    return mayRound(from.key, to.key) || mayRound(from.value, to.value);
  if (!('fields' in from && 'fields' in to)) return true;
  return to.fields.some(({ name, type }) =>
    from.fields.some((field) => sameName(field.name, name) && mayRound(field.type, type)),
  );
}
