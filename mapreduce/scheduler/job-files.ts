// A job's dealings with the filesystem: where its input is, and publishing its output.
import { batchesOf } from '../../protocol/concurrency.ts';
import type { AttemptId } from '../../protocol/jobs.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { JobSpec, TaskSpec } from '../../protocol/scheduler-calls.ts';
import type { ChunkId, ChunkRef, NodeId } from '../../protocol/storage.ts';
import { partName, SUCCESS_MARK } from '../plan/parts.ts';
import type { PlacedStage, Winner } from './graph.ts';

type Namenode = Rpc<NamenodeCalls>;
type Holders = Map<ChunkId, NodeId[]>;

/** A node is near a task if it holds at least this share of what the best node holds. */
const NEAR_SHARE = 0.75;

async function holdersOf(namenode: Namenode, chunks: ChunkRef[]): Promise<Holders> {
  const holders: Holders = new Map();
  for (const batch of batchesOf([...new Set(chunks.map(({ id }) => id))], MAX_BATCH)) {
    for (const location of await namenode('locate', { chunks: batch })) {
      if (location)
        holders.set(
          location.id,
          location.nodes.map(({ id }) => id),
        );
    }
  }
  return holders;
}

export async function placeStages(namenode: Namenode, { stages }: JobSpec): Promise<PlacedStage[]> {
  const chunks = stages.flatMap(({ tasks }) => tasks.flatMap((task) => task.chunks));
  const holders = await holdersOf(namenode, chunks);
  return stages.map((stage) => ({
    ...stage,
    holders: stage.tasks.map((task) => nearNodes(task, holders)),
  }));
}

function nearNodes({ chunks }: TaskSpec, holders: Holders): NodeId[] {
  const held = new Map<NodeId, number>();
  for (const { id, size } of chunks) {
    for (const node of holders.get(id) ?? []) held.set(node, (held.get(node) ?? 0) + size);
  }
  const most = Math.max(...held.values());
  return [...held].filter(([, bytes]) => bytes >= most * NEAR_SHARE).map(([node]) => node);
}

function chunksWrittenBy({ result: { output } }: Winner): ChunkRef[] {
  return output.kind === 'part' ? output.chunks : [];
}

/** The attempts whose part has a chunk that no live node holds. */
export async function lostParts(
  namenode: Namenode,
  winners: Winner[],
  isLive: (node: NodeId) => boolean,
): Promise<AttemptId[]> {
  const holders = await holdersOf(namenode, winners.flatMap(chunksWrittenBy));
  const isLost = ({ id }: ChunkRef): boolean => !holders.get(id)?.some(isLive);
  return winners.filter((winner) => chunksWrittenBy(winner).some(isLost)).map(({ id }) => id);
}

export async function publish(
  namenode: Namenode,
  lease: string,
  target: NonNullable<JobSpec['output']>,
  winners: Winner[],
): Promise<void> {
  const { chunkSize, replication } = await namenode('session', {});
  const parts = winners.flatMap(({ result: { output }, task }) =>
    output.kind === 'part' ? [{ name: partName(task.partition), ...output }] : [],
  );
  const files = [...parts, { name: SUCCESS_MARK, chunks: [], chunkSize, replication }];
  await namenode('publish', { lease, ...target, files });
}
