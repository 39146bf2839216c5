import { isStored } from '../../base/disk/blobs.ts';
import { counted } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import type { StageSpec, TaskSpec } from '../../protocol/scheduler-calls.ts';
import { chunksOf } from '../input/splits.ts';
import {
  cacheKey,
  endsStage,
  inputPartitions,
  nodesById,
  type Plan,
  type PlanNode,
  type PlanNodes,
} from './nodes.ts';

const LABELS_SHOWN = 6;

/** Cuts a plan at its exchanges. A stage is named after its last node, and parents come first. */
export function stagesOf(plan: Pick<Plan, 'nodes'>): StageSpec[] {
  const nodes = nodesById(plan);
  return stageEnds(plan.nodes).map((end) => stageEndingAt(end, nodes));
}

export function stageEnds(nodes: PlanNode[]): PlanNode[] {
  return nodes.filter((node, index) => endsStage(node) || index === nodes.length - 1);
}

/** The nodes of a stage, in order, and the stages that it reads. */
export function membersOf(
  last: PlanNode,
  nodes: PlanNodes,
): { members: PlanNode[]; parents: number[] } {
  const members = new Set([last]);
  const parents = new Set<number>();
  for (const member of members) {
    for (const input of member.inputs.map((id) => nodes.get(id) as PlanNode)) {
      if (endsStage(input)) parents.add(input.id);
      else members.add(input);
    }
  }
  return { members: [...members].sort((a, b) => a.id - b.id), parents: [...parents] };
}

function stageEndingAt(last: PlanNode, nodes: PlanNodes): StageSpec {
  const { members, parents } = membersOf(last, nodes);
  const label = labelOf(members);
  if (last.partitions > MAX_TASKS_PER_STAGE) {
    throw new HyraxError(
      'ELIMIT',
      `${label} has ${counted(last.partitions, 'partition')}, and the limit is ${MAX_TASKS_PER_STAGE}. Use fewer partitions or larger chunks`,
    );
  }
  const readsShuffle = members.some(
    (node) => node.kind === 'gather' && node.inputs.some((id) => parents.includes(id)),
  );
  const role = readsShuffle ? 'reduce' : 'map';
  return {
    id: last.id,
    label,
    role: last.kind === 'exchange' && last.probe ? 'probe' : role,
    parents,
    tasks: Array.from({ length: last.partitions }, (_, partition) =>
      taskOf(last, partition, nodes),
    ),
    shared: endsStage(last),
    fitted: members.some((node) => node.kind === 'gather' && node.fitted === true),
    effectful: members.some(
      (node) => node.kind === 'foreach' || (node.kind === 'streaming' && node.once),
    ),
  };
}

/** Follows one partition back through its stage, to find what it reads. */
function taskOf(last: PlanNode, partition: number, nodes: PlanNodes): TaskSpec {
  const task: TaskSpec = { chunks: [], caches: [], blobs: [] };
  const seen = new Set<string>();
  const pending: [PlanNode, number][] = [[last, partition]];
  for (const [node, index] of pending) {
    if (node.cache !== undefined) task.caches.push(cacheKey(node.cache, index));
    if (node.kind === 'slices' && isStored(node.blobs[index])) task.blobs.push(node.blobs[index]);
    if (node.kind === 'table') task.chunks = task.chunks.concat(node.chunks[index] ?? []);
    if (node.kind === 'objects') task.chunks = task.chunks.concat(node.files[index].chunks);
    if (node.kind === 'text' || node.kind === 'binary')
      task.chunks = task.chunks.concat(chunksOf(node.files, node.splits[index]));
    for (const [id, inputIndex] of inputPartitions(node, index)) {
      const input = nodes.get(id) as PlanNode;
      if (endsStage(input) || seen.has(`${id} ${inputIndex}`)) continue;
      // Only where a node has several inputs can two paths lead to the same partition.
      if (seen.size > 0 || node.inputs.length > 1) seen.add(`${id} ${inputIndex}`);
      pending.push([input, inputIndex]);
    }
  }
  return task;
}

function labelOf(members: PlanNode[]): string {
  const labels = [...new Set(members.map(({ label }) => label))];
  if (labels.length > LABELS_SHOWN) labels.splice(2, labels.length - LABELS_SHOWN + 1, '…');
  return labels.join(' → ');
}
