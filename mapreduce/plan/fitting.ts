import { MiB } from '../../protocol/limits.ts';

/** A partition of about this size is sorted and merged in memory, and is cheap to redo. */
const TARGET_BYTES = 64 * MiB;
/** Less than this is not worth a task of its own, even when slots are idle. */
const LEAST_BYTES = MiB;
const BUCKETS = { least: 16, most: 4096 };

/** How finely to cut a shuffle whose size is not known yet. A power of two. */
export function bucketsFor(inputPartitions: number, slots: number): number {
  const wanted = Math.max(BUCKETS.least, 2 * inputPartitions, 2 * slots);
  return Math.min(BUCKETS.most, powerOfTwoFrom(wanted));
}

/** How many partitions to merge those buckets into, once their size is known. A power of two. */
export function partitionsFor(bytes: number, buckets: number, slots: number): number {
  const wanted = Math.max(bytes / TARGET_BYTES, Math.min(slots, Math.floor(bytes / LEAST_BYTES)));
  return Math.min(buckets, powerOfTwoFrom(wanted));
}

function powerOfTwoFrom(least: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, least)));
}
