// One schema for files whose columns differ.
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { folded, sameName } from '../sql/quoting.ts';
import {
  type Column,
  DOUBLE_DIGITS,
  digitsOf,
  isFloat,
  isInteger,
  MAX_DECIMAL_DIGITS,
  sameType,
  sparkNameOf,
  type Type,
} from '../sql/types.ts';

/** Each holds all values of those before it, over the years that data has. */
const DATE_TIMES: Type[] = ['DATE', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP', 'TIMESTAMP_NS'];

/** Matched by name, in the order in which they are first met. A file that lacks one has nulls there. */
export function mergedColumns(files: { path: string; columns: Column[] }[]): Column[] {
  const merged = new Map<string, Column & { path: string }>();
  for (const { path, columns } of files) {
    for (const { name, type } of columns) {
      const known = merged.get(folded(name)) ?? { name, type, path };
      const wider = widened(known.type, type);
      if (!wider) {
        throw invalid(
          `the column ${JSON.stringify(name)} is ${sparkNameOf(known.type)} in \`${known.path}' and ${sparkNameOf(type)} in \`${path}', and no type holds both. Choose one with the option schema, or read the files apart`,
        );
      }
      merged.set(
        folded(name),
        sameType(wider, known.type) ? known : { name: known.name, type: wider, path },
      );
    }
  }
  return [...merged.values()];
}

/** The narrowest type that holds the values of both exactly. */
function widened(a: Type, b: Type): Type | undefined {
  if (sameType(a, b)) return a;
  if (typeof a === 'string' || typeof b === 'string') return widenedScalar(a, b);
  if ('list' in a && 'list' in b) {
    const list = widened(a.list, b.list);
    return list && { list };
  }
  if ('key' in a && 'key' in b) {
    const [key, value] = [widened(a.key, b.key), widened(a.value, b.value)];
    return key && value && { key, value };
  }
  if (!('fields' in a && 'fields' in b)) return undefined;
  const fields = a.fields.map(({ name, type }) => {
    const other = b.fields.find((field) => sameName(field.name, name));
    return { name, type: other ? widened(type, other.type) : type };
  });
  const added = b.fields.filter(
    ({ name }) => !a.fields.some((field) => sameName(field.name, name)),
  );
  return fields.every((field): field is Column => field.type !== undefined) &&
    added.length < b.fields.length
    ? { fields: [...fields, ...added] }
    : undefined;
}

function widenedScalar(a: Type, b: Type): Type | undefined {
  if (DATE_TIMES.includes(a) && DATE_TIMES.includes(b))
    return DATE_TIMES[Math.max(DATE_TIMES.indexOf(a), DATE_TIMES.indexOf(b))];
  const [ours, theirs] = [digitsOf(a), digitsOf(b)];
  if (!ours || !theirs) {
    const fitsDouble = (type: Type): boolean =>
      isFloat(type) || (isInteger(type) && (digitsOf(type)?.whole ?? 0) <= DOUBLE_DIGITS);
    return fitsDouble(a) && fitsDouble(b) ? 'DOUBLE' : undefined;
  }
  const [whole, scale] = [Math.max(ours.whole, theirs.whole), Math.max(ours.scale, theirs.scale)];
  if (isInteger(a) && isInteger(b) && whole < 20) {
    const isSigned = [a, b].every((type) => !String(type).startsWith('U'));
    return isSigned ? (ours.whole > theirs.whole ? a : b) : 'BIGINT';
  }
  return whole + scale <= MAX_DECIMAL_DIGITS ? `DECIMAL(${whole + scale},${scale})` : undefined;
}
