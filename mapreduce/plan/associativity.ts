// Partial results are merged in whatever grouping the partitions happen to give. A function whose
// result depends on the grouping gives wrong numbers and no error, so it is tried out.
import { isMap, isSet, isTypedArray } from 'node:util/types';
import { describe } from '../records/describe.ts';
import type { ValueCodec } from '../records/values.ts';

type Merge = (a: unknown, b: unknown) => unknown;

/** The calls whose arguments are tried. Later ones are likelier to have unequal arguments. */
const TRIED_CALLS = [1, 2, 3, 8, 64, 512];
const MAX_VALUE_BYTES = 4096;
/** Wide enough for 32-bit floats. */
const ROUNDING = 1e-5;

export interface GroupingCheck {
  /** Names the function: `reduce at top.ts:12`. */
  label: string;
  codec: ValueCodec;
  /** Runs the work, and drops what it adds to accumulators. */
  uncounted(work: () => void): void;
  warn(key: string, message: string): void;
}

/** The same function, which also tries itself on copies of the arguments of a few calls. */
export function watchGrouping(merge: Merge, check: GroupingCheck): Merge {
  let calls = 0;
  let turn = 0;
  let next = TRIED_CALLS[0];
  const tryOut = (a: unknown, b: unknown): void => {
    next = TRIED_CALLS[++turn] ?? -1;
    check.uncounted(() => {
      const example = counterexample(merge, a, b, check.codec);
      if (!example) return;
      next = -1;
      check.warn(
        `grouping ${check.label}`,
        `the function given to ${check.label} depends on how values are grouped, so its result ` +
          `will change with the partitioning: ${example}. Keep what is needed in the value, such ` +
          'as [sum, count] for a mean, and do the rest in a map before or after. ' +
          'DFS_CHECK_GROUPING=0 turns this check off',
      );
    });
  };
  return (a, b) => {
    if (next > 0 && ++calls === next) tryOut(a, b);
    return merge(a, b);
  };
}

function counterexample(
  merge: Merge,
  a: unknown,
  b: unknown,
  codec: ValueCodec,
): string | undefined {
  try {
    const [x, y] = [codec.encode(a), codec.encode(b)];
    if (x.length + y.length > MAX_VALUE_BYTES) return undefined;
    const scale = Math.max(magnitude(a), magnitude(b));
    for (const triple of [
      [x, y, y],
      [y, x, x],
    ]) {
      const copies = (): unknown[] => triple.map((bytes) => codec.decode(bytes));
      const leftFirst = ([p, q, r]: unknown[]): unknown => merge(merge(p, q), r);
      const rightFirst = ([p, q, r]: unknown[]): unknown => merge(p, merge(q, r));
      const [left, right] = [leftFirst(copies()), rightFirst(copies())];
      if (nearlyEqual(left, right, scale)) continue;
      // A function that chooses at random differs from itself too.
      const repeats = (): boolean =>
        nearlyEqual(left, leftFirst(copies()), scale) &&
        nearlyEqual(right, rightFirst(copies()), scale);
      if (!Array.from({ length: 8 }).every(repeats)) return undefined;
      const [p, q, r] = copies().map(describe);
      return `f(f(${p}, ${q}), ${r}) is ${describe(left)}, but f(${p}, f(${q}, ${r})) is ${describe(right)}`;
    }
  } catch {
    // Values that cannot be copied, or that the function will not take twice, prove nothing.
  }
  return undefined;
}

function elementsOf(value: object): unknown[] {
  if (Array.isArray(value) || isMap(value) || isSet(value) || isTypedArray(value))
    return [...value];
  return value instanceof Date ? [value.getTime()] : Object.entries(value);
}

/** A whole number that no rounding made whole, to 64 bits or to 32. */
function isExact(value: number): boolean {
  return Number.isSafeInteger(value) && (Math.abs(value) < 2 ** 24 || Math.fround(value) !== value);
}

/** The largest inexact number in a value, whose rounding errors may show in a result that is smaller. */
function magnitude(value: unknown): number {
  if (typeof value === 'number') return isExact(value) ? 0 : Math.abs(value) || 0;
  return typeof value === 'object' && value !== null
    ? Math.max(0, ...elementsOf(value).map(magnitude))
    : 0;
}

/** Equal but for rounding, and for the order within a collection. */
function nearlyEqual(a: unknown, b: unknown, scale: number): boolean {
  if (typeof a === 'number' && typeof b === 'number') {
    if (a === b || !Number.isFinite(a) || !Number.isFinite(b)) return true;
    if (scale === 0 && isExact(a) && isExact(b)) return false;
    return Math.abs(a - b) <= ROUNDING * Math.max(Math.abs(a), Math.abs(b), scale);
  }
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const unmatched = elementsOf(b);
  const matches = elementsOf(a).every((part) => {
    const index = unmatched.findIndex((other) => nearlyEqual(part, other, scale));
    return index >= 0 && unmatched.splice(index, 1);
  });
  return matches && unmatched.length === 0;
}

/** Asked on the driver, when a plan is made. */
export function checksGrouping(): boolean {
  return process.env.DFS_CHECK_GROUPING !== '0';
}
