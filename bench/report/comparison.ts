import type { Result, Score } from '../harness/row.ts';
import { median } from './figures.ts';

export interface Comparison {
  peer: Score;
  /** Above 1, we are ahead. */
  ratio: number;
  target: number;
  met: boolean;
}

export function comparisonsOf({ scores: [ours, ...peers], targets }: Result): Comparison[] {
  return peers.flatMap((peer) => {
    const target = targets[peer.side];
    const ratio = median(peer.values) / median(ours.values);
    return target === undefined ? [] : { peer, ratio, target, met: ratio >= target };
  });
}
