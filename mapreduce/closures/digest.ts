import { inspector } from './source/inspector.ts';

/** The plain values in and just below an object, by their paths. */
export type Digest = Map<string, string | number>;

const MOST_KEYS = 50;
const LONGEST_TEXT = 200;
/** These differ between any two copies. */
const ADDRESS = /(ptr|id)$/i;

/** Enough of an object to notice that a second making of it has come out differently. */
export function digestOf(value: unknown): Digest {
  const digest: Digest = new Map();
  const note = (path: string, item: unknown): void => {
    if (Object(item) === item || item === undefined || item === null || ADDRESS.test(path)) return;
    digest.set(path, typeof item === 'number' ? item : String(item).slice(0, LONGEST_TEXT));
  };
  if (Object(value) !== value) return digest;
  const { privateFields } = inspector().internalsOf(value as object);
  for (const [key, item] of [...fieldsOf(value), ...privateFields]) {
    note(key, item);
    for (const [inner, deeper] of fieldsOf(item)) note(`${key}.${inner}`, deeper);
  }
  return digest;
}

/** The path of a value that both have, and that is not the same. */
export function differenceBetween(a: Digest, b: Digest): string | undefined {
  return [...a.keys()].find((path) => b.has(path) && !Object.is(a.get(path), b.get(path)));
}

/** A getter may do anything, and is left alone. */
function fieldsOf(value: unknown): [string, unknown][] {
  if (Object(value) !== value || ArrayBuffer.isView(value)) return [];
  return Object.keys(value as object)
    .slice(0, MOST_KEYS)
    .map((key) => [key, Object.getOwnPropertyDescriptor(value, key)?.value]);
}
