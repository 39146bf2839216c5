import { counted } from '../../protocol/units.ts';
import { lineageOf, type Planned } from '../plan/builder.ts';
import { nodesById, type PlanNode } from '../plan/nodes.ts';
import { membersOf, stageEnds } from '../plan/stages.ts';

/** A plan as text: its stages in the order that they run, each with the user's calls in it. */
export function describePlan(last: Planned): string {
  const nodes = lineageOf(last).map(({ node }) => node);
  const byId = nodesById({ nodes });
  const lines = stageEnds(nodes).flatMap((end) => {
    const { members, parents } = membersOf(end, byId);
    const isFitted = members.some((node) => node.kind === 'gather' && node.fitted);
    const size = counted(end.partitions, 'partition');
    const facts = [
      isFitted ? `up to ${size}, to suit the data` : size,
      ...(parents.length > 0 ? [`after stage ${parents.join(' and ')}`] : []),
    ];
    return [`Stage ${end.id}: ${facts.join(', ')}`, ...callsIn(members).map((call) => `  ${call}`)];
  });
  return lines.join('\n');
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
  if (node.kind === 'text' || node.kind === 'objects') {
    notes.unshift(
      node.files.length === 1 ? node.files[0].path : counted(node.files.length, 'file'),
    );
  }
  if (node.kind !== 'exchange') return notes;
  if (node.local) return ['already partitioned'];
  if (node.probe)
    return [
      members.some(({ kind }) => kind === 'count')
        ? 'counts the records'
        : 'prepares the next stage',
    ];
  return [node.combine ? 'combines, then shuffles' : 'shuffles'];
}
