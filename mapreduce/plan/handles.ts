import type { BlobId } from '../../protocol/jobs.ts';

/** What travels in place of a broadcast or an accumulator that a callback has captured. */
export type Handle = { broadcast: BlobId } | { accumulator: string };

export function checkAmount(amount: unknown): void {
  if (!Number.isFinite(amount)) {
    throw new TypeError(
      `A counter or accumulator adds finite numbers, and was given ${String(amount)}`,
    );
  }
}
