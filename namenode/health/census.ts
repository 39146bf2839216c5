import { setImmediate as nextTurn } from 'node:timers/promises';
import { ROWS_PER_STEP } from '../../protocol/limits.ts';
import type { ChunkId } from '../../protocol/storage.ts';
import { type ChunkState, type ChunkTotals, SHOWN } from '../../protocol/views.ts';
import type { Namenode } from '../namenode.ts';
import type { Datanodes } from '../replicas/datanodes.ts';
import type { Replicas } from '../replicas/replica-map.ts';
import { healthOf } from './health.ts';

/** The order in which the dashboard picks chunks to show. */
const RANKS = ['copying', 'lost', 'damaged', 'short', 'writing', 'healthy'] as const;

export interface Census {
  totals: ChunkTotals;
  /** As many chunks as can be shown, in the order of `RANKS`. */
  sample: ChunkId[];
}

/** Counts every chunk by its state, in short steps so that other requests run in between. */
export async function takeCensus({ datanodes, metadata }: Namenode): Promise<Census> {
  const totals: ChunkTotals = {
    chunks: 0,
    bytes: 0,
    corruptReplicas: 0,
    healthy: 0,
    writing: 0,
    underReplicated: 0,
    corrupt: 0,
    missing: 0,
  };
  const samples = new Map(RANKS.map((rank) => [rank, [] as ChunkId[]]));
  let seen = 0;
  for (const [chunk, held] of datanodes.replicas.entries()) {
    let state = stateOf(datanodes, chunk, held);
    // A staged chunk with no replica is not missing: its writer may have given it up.
    if (state === 'missing' && metadata.records.leaseOwnerOf(chunk) !== undefined)
      state = 'writing';
    // Nor is one that only the trash has: removing a damaged file is a way to deal with it.
    if ((state === 'missing' || state === 'corrupt') && !metadata.files.isInUse(chunk)) continue;
    totals.chunks++;
    totals[state]++;
    totals.bytes += held.size;
    totals.corruptReplicas += held.corrupt.length;
    const sample = samples.get(datanodes.copyOf(chunk) ? 'copying' : rankOf(state, held));
    if (sample && sample.length < SHOWN.chunks) sample.push(chunk);
    if (++seen % ROWS_PER_STEP === 0) await nextTurn();
  }
  return { totals, sample: [...samples.values()].flat().slice(0, SHOWN.chunks) };
}

/** Its health as fsck reports it, or `writing` while its pipeline has yet to finish. */
export function stateOf(
  datanodes: Datanodes,
  chunk: ChunkId,
  held: Readonly<Replicas>,
): ChunkState {
  const health = healthOf(held, datanodes.nodes);
  return health !== 'healthy' && datanodes.isBeingWritten(chunk) ? 'writing' : health;
}

function rankOf(state: ChunkState, { corrupt }: Readonly<Replicas>): (typeof RANKS)[number] {
  if (state === 'missing' || state === 'corrupt') return 'lost';
  if (corrupt.length > 0) return 'damaged';
  return state === 'underReplicated' ? 'short' : state;
}
