// The health of the files in a tree.
import { ROWS_PER_STEP } from '../../protocol/limits.ts';
import { namesOf } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { CheckedFile, ChunkRef, FsckReport, FsckTotals } from '../../protocol/storage.ts';
import type { Metadata } from '../metadata/metadata.ts';
import type { Entry } from '../namespace/permissions.ts';
import type { Datanodes } from '../replicas/datanodes.ts';
import { liveAmong } from '../replicas/liveness.ts';
import { isServing, rackCount } from '../replicas/placement.ts';
import type { Replicas } from '../replicas/replica-map.ts';
import { healthOf } from './health.ts';

export interface FsckRequest {
  path: string;
  everyFile: boolean;
  after?: string;
}

/** Checks one batch of a tree. `next` is the path to go on after. */
export function fsck(
  { tree, records }: Metadata,
  datanodes: Datanodes,
  { path, everyFile, after }: FsckRequest,
  who: Identity,
): FsckReport & { next?: string } {
  const top = tree.get(path, who);
  function* entries(): Generator<Entry> {
    if (after === undefined) yield top;
    yield* tree.below(top, who, namesOf(after ?? path).slice(namesOf(path).length));
  }
  const checker = new ChunkChecker(datanodes);
  const { totals } = checker;
  const checked: CheckedFile[] = [];
  let next: string | undefined;
  for (const { inode, path } of entries()) {
    const { type, size, replication } = inode;
    totals[type === 'file' ? 'files' : 'folders']++;
    totals.bytes += size;
    const chunks = records.ofFile(inode.id).map((chunk) => checker.check(chunk));
    if (type === 'file' && (everyFile || chunks.some(({ health }) => health !== 'healthy'))) {
      checked.push({ path, size, replication, chunks });
    }
    if (totals.files + totals.folders + totals.chunks < 2 * ROWS_PER_STEP) continue;
    next = path;
    break;
  }
  return { healthy: totals.corrupt + totals.missing === 0, ...totals, checked, next };
}

class ChunkChecker {
  readonly totals: FsckTotals = {
    folders: 0,
    files: 0,
    bytes: 0,
    chunks: 0,
    underReplicated: 0,
    corrupt: 0,
    missing: 0,
    replicas: 0,
    missingReplicas: 0,
    corruptReplicas: 0,
    overReplicated: 0,
    misplaced: 0,
  };
  readonly #datanodes: Datanodes;
  readonly #racks: number;

  constructor(datanodes: Datanodes) {
    this.#datanodes = datanodes;
    this.#racks = rackCount([...datanodes.nodes.values()].filter(isServing));
  }

  check(chunk: ChunkRef): CheckedFile['chunks'][number] {
    const { totals } = this;
    const { nodes, replicas } = this.#datanodes;
    const held = replicas.get(chunk.id) as Replicas;
    const holders = liveAmong(held.good, nodes);
    const health = healthOf(held, nodes);
    totals.chunks++;
    totals.replicas += holders.length;
    totals.missingReplicas += Math.max(0, held.wanted - holders.length);
    totals.corruptReplicas += held.corrupt.length;
    if (health !== 'healthy') totals[health]++;
    if (holders.length > held.wanted) totals.overReplicated++;
    if (rackCount(holders) < Math.min(this.#racks, holders.length, held.wanted)) totals.misplaced++;
    return { ...chunk, health, nodes: holders.map(({ id }) => id) };
  }
}
