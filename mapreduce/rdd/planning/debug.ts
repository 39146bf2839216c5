import { counted } from '../../../base/units.ts';
import { nodesOf, type PhysicalPlan } from '../../plan/builder.ts';
import { nodesById, type PlanNode } from '../../plan/nodes.ts';
import { membersOf, stageEnds } from '../../plan/stages.ts';

/** What a stage does that only prepares another, by the kind of its last step. */
const PROBES: Partial<Record<PlanNode['kind'], string>> = {
  sampleKeys: 'samples the keys',
  bounds: 'chooses the ranges',
  count: 'counts the records',
};

/** A plan as text: its stages in the order that they run, each with the user's calls in it. */
export function describePlan(last: PhysicalPlan): string {
  const nodes = nodesOf(last);
  const byId = nodesById({ nodes });
  const ends = stageEnds(nodes);
  const numbers = new Map(ends.map(({ id }, index) => [id, index + 1]));
  const lines = ends.flatMap((end, index) => {
    const { members, parents } = membersOf(end, byId);
    const isFitted = members.some((node) => node.kind === 'gather' && node.fitted);
    const size = counted(end.partitions, 'partition');
    const facts = [
      isFitted ? `up to ${size}, to suit the data` : size,
      ...(parents.length > 0 ? [after(parents.map((id) => numbers.get(id) as number))] : []),
    ];
    return [
      `Stage ${index + 1}: ${facts.join(', ')}`,
      ...callsIn(members).map((call) => `  ${call}`),
    ];
  });
  return lines.join('\n');
}

function after(stages: number[]): string {
  const list = new Intl.ListFormat('en-GB').format(stages.sort((a, b) => a - b).map(String));
  return `after ${stages.length === 1 ? 'stage' : 'stages'} ${list}`;
}

/** One line for each run of nodes that came from the same call. */
function callsIn(members: PlanNode[]): string[] {
  const calls: { label: string; notes: Set<string> }[] = [];
  for (const node of members) {
    if (calls.at(-1)?.label !== node.label) calls.push({ label: node.label, notes: new Set() });
    for (const note of notesOn(node, members)) calls.at(-1)?.notes.add(note);
  }
  return calls.map(({ label, notes }) =>
    notes.size > 0 ? `${label} (${[...notes].join(', ')})` : label,
  );
}

function notesOn(node: PlanNode, members: PlanNode[]): string[] {
  const notes = node.cache === undefined ? [] : ['cached'];
  if (node.kind === 'text' || node.kind === 'binary' || node.kind === 'objects') {
    notes.unshift(
      node.files.length === 1 ? node.files[0].path : counted(node.files.length, 'file'),
    );
  }
  if (node.kind !== 'exchange') return notes;
  if (node.local) return ['already partitioned'];
  if (node.probe) return [PROBES[members[members.length - 2].kind] ?? 'gathers the counts'];
  return [node.combine ? 'combines, then shuffles' : 'shuffles'];
}
