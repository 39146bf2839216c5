// A query often needs a small part of each chunk, and a task has costs of its own, above all when
// it builds a hash table of a broadcast. So neighbouring splits share a task, if one node has them.
import { MiB } from '../../protocol/limits.ts';
import type { NodeId } from '../../protocol/storage.ts';

/** As stored. Bounds the work that is lost with a task, and its temporary file. */
const MOST_BYTES = 96 * MiB;

export interface Packable {
  bytes: number;
  nodes: NodeId[];
}

/** Runs in the order given. Where the nodes allow, they are of equal size, and each slot gets as many. */
export function packed<Item extends Packable>(items: Item[], slots: number): Item[][] {
  const total = items.reduce((sum, { bytes }) => sum + bytes, 0);
  const share = total / (slots * Math.ceil(total / slots / MOST_BYTES));
  const runs: Item[][] = [];
  let open: { slice: number; nodes: NodeId[] } | undefined;
  let passed = 0;
  for (const item of items) {
    const slice = Math.floor((passed + item.bytes / 2) / share);
    const shared =
      slice === open?.slice ? item.nodes.filter((node) => open?.nodes.includes(node)) : [];
    if (shared.length > 0) runs[runs.length - 1].push(item);
    else runs.push([item]);
    open = { slice, nodes: shared.length > 0 ? shared : item.nodes };
    passed += item.bytes;
  }
  return runs;
}
