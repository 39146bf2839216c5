// A job's dealings with the filesystem: where its input is, and publishing its output.
import { HyraxError } from '../../protocol/errors.ts';
import type { AttemptId, TaskOutput } from '../../protocol/jobs.ts';
import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { JobOutput, JobSpec, TaskSpec } from '../../protocol/scheduler-calls.ts';
import type { ChunkRef, NodeId } from '../../protocol/storage.ts';
import { type Holders, holdersOf } from '../input/holders.ts';
import { openRemote } from '../output/remote.ts';
import { partsOf, SUCCESS_MARK } from '../plan/parts.ts';
import type { PlacedStage, Winner } from './core/graph.ts';
import type { Draft } from './history.ts';

type Namenode = Rpc<NamenodeCalls>;

/** A task prefers a node if it holds at least this share of what the best node holds. */
const PREFERRED_SHARE = 0.75;

export async function placeStages(namenode: Namenode, { stages }: JobSpec): Promise<PlacedStage[]> {
  const chunks = stages.flatMap(({ tasks }) => tasks.flatMap((task) => task.chunks));
  const holders = await holdersOf(namenode, chunks);
  return stages.map((stage) => ({
    ...stage,
    holders: stage.tasks.map((task) => preferredNodes(task, holders)),
  }));
}

function preferredNodes({ chunks }: TaskSpec, holders: Holders): NodeId[] {
  const held = new Map<NodeId, number>();
  for (const { id, size } of chunks) {
    for (const node of holders.get(id) ?? []) held.set(node, (held.get(node) ?? 0) + size);
  }
  const most = Math.max(...held.values());
  return [...held].filter(([, bytes]) => bytes >= most * PREFERRED_SHARE).map(([node]) => node);
}

function chunksWrittenBy({ result }: Winner): ChunkRef[] {
  return partsOf([result]).flatMap(({ output }) => (output.kind === 'part' ? output.chunks : []));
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

/** Calls `decide` when all is ready, just before the step that cannot be undone. */
export async function publish(
  namenode: Namenode,
  lease: string,
  target: JobOutput,
  winners: Winner[],
  draftName: string,
  decide: (draft?: Draft) => Promise<void>,
): Promise<void> {
  const { path, overwrite, remote } = target;
  const written = partsOf(
    winners.map(({ result }) => result),
    target,
  );
  if (remote) {
    const folder = await openRemote(remote, draftName);
    const draftId = await folder.assemble(
      written.map(({ name, output }) => ({ name, staged: stagedName(output) })),
      target.isFile,
    );
    await decide({ name: draftName, id: draftId });
    return folder.publish(overwrite, draftId);
  }
  await decide();
  const { chunkSize, replication } = await namenode('session', {});
  const parts = written.flatMap(({ name, output }) =>
    output.kind === 'part' ? [{ name, ...output }] : [],
  );
  if (target.isFile) {
    const mode = overwrite ? 'overwrite' : 'create';
    return namenode('commit', { lease, files: [{ ...parts[0], path }], mode, parents: true });
  }
  const files = [...parts, { name: SUCCESS_MARK, chunks: [], chunkSize, replication }];
  await namenode('publish', { lease, path, overwrite, files });
}

function stagedName(output: TaskOutput): string {
  if (output.kind !== 'inline') throw new HyraxError('EIO', 'a task has not named its part');
  return Buffer.from(output.frames, 'base64').toString();
}
