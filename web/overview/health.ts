import { counted } from '../../base/units.ts';
import type { Tone } from '../../protocol/events.ts';
import type { ClusterView } from '../../protocol/views.ts';

/** What is wrong, worst first. */
export function healthOf({ safeMode, totals, masters, nodes }: ClusterView): {
  tone: Tone;
  text: string;
} {
  const { missing, corrupt, underReplicated, corruptReplicas } = totals.chunks;
  const some = (count: number, noun: string, state: string): string[] =>
    count > 0 ? [`${counted(count, noun)} ${count === 1 ? 'is' : 'are'} ${state}`] : [];
  const nodesThatAre = (state: 'dead' | 'suspect' | 'read-only'): string[] =>
    totals.nodes[state] === 1
      ? [`${nodes.find((node) => node.state === state)?.id} is ${state}`]
      : some(totals.nodes[state], 'node', state);

  if (safeMode === 'starting') return { tone: 'warning', text: 'Waiting for the nodes to report' };
  const losses = [
    ...(nodes.some(({ isUp }) => isUp) ? [] : ['No node is live']),
    ...some(missing, 'chunk', 'missing'),
    ...some(corrupt, 'chunk', 'corrupt'),
  ];
  const worries = [
    ...masters.filter(({ role }) => role === 'down').map(({ id }) => `${id} is down`),
    ...nodesThatAre('dead'),
    ...nodesThatAre('suspect'),
    ...nodesThatAre('read-only'),
    ...some(underReplicated, 'chunk', 'under-replicated'),
    ...some(corrupt > 0 ? 0 : corruptReplicas, 'replica', 'corrupt'),
    ...(safeMode === 'manual' ? ['safe mode is on'] : []),
  ];
  if (losses.length + worries.length === 0) return { tone: 'good', text: 'All is well' };
  const text = new Intl.ListFormat('en-GB').format([...losses, ...worries]);
  return { tone: losses.length > 0 ? 'bad' : 'warning', text: text.replace(/^safe/, 'Safe') };
}
