import { compareBytes, hashBytes } from '../records/bytes.ts';
import { describe } from '../records/describe.ts';

/** Chooses a record's bucket from its key, which is given both as a value and as bytes. */
export type Route = (key: unknown, bytes: Buffer, start: number, end: number) => number;

/** A whole number goes to its remainder, as in Spark; any other key goes by its hash. */
export function hashPartition(
  partitions: number,
  key: unknown,
  bytes: Buffer,
  start: number,
  end: number,
): number {
  const whole = typeof key === 'number' && key >= 0 && Number.isInteger(key);
  return ((whole ? key : hashBytes(bytes, start, end)) % partitions) | 0;
}

/**
 * With `mergeable`, the count of buckets is a power of two and they are laid out in bit-reversed
 * order. Each block of neighbours then holds just the keys of one partition at a smaller power of
 * two, so the count can be chosen after the data is written.
 */
export function byHash(buckets: number, mergeable: boolean): Route {
  const places = Int32Array.from({ length: buckets }, (_, index) =>
    mergeable ? reverseBits(index, buckets) : index,
  );
  return (key, bytes, start, end) => places[hashPartition(buckets, key, bytes, start, end)];
}

/** The neighbouring buckets that make up one partition. */
export function bucketsOf(
  partition: number,
  partitions: number,
  buckets: number,
  mergeable: boolean,
): { from: number; to: number } {
  const share = buckets / partitions;
  const block = mergeable ? reverseBits(partition, partitions) : partition;
  return { from: block * share, to: (block + 1) * share };
}

/** `index` with its bits in reverse order, among the numbers below a power of two. */
function reverseBits(index: number, powerOfTwo: number): number {
  let reversed = 0;
  for (let bit = 1; bit < powerOfTwo; bit <<= 1) reversed = reversed * 2 + (index & bit ? 1 : 0);
  return reversed;
}

/** Each bound is the last key of its bucket. */
export function byRange(bounds: readonly Buffer[]): Route {
  return (_key, bytes, start, end) => {
    let low = 0;
    for (let high = bounds.length; low < high; ) {
      const middle = (low + high) >>> 1;
      const bound = bounds[middle];
      if (compareBytes(bytes, start, end, bound, 0, bound.length) <= 0) high = middle;
      else low = middle + 1;
    }
    return low;
  };
}

/** As in Python, the remainder of a negative number is not negative. */
export function byFunction(buckets: number, keyToNumber: (key: unknown) => unknown): Route {
  return (key) => {
    const number = keyToNumber(key);
    if (Number.isInteger(number)) return (((number as number) % buckets) + buckets) % buckets;
    throw new TypeError(
      `The function that chooses a partition must return a whole number, and returned ${describe(number)} for the key ${describe(key)}`,
    );
  };
}

export function inTurn(buckets: number, first: number): Route {
  let next = first;
  return () => next++ % buckets;
}
