import type { BlobId } from '../../protocol/jobs.ts';

/** What travels in place of a broadcast or an accumulator that a callback has captured. */
export type Handle = { broadcast: BlobId } | { accumulator: string };
