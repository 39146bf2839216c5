import type { ClusterTotals, NodeView } from '../../protocol/views.ts';
import type { MasterParts } from './parts.ts';

/** Every node, as the namenode and the scheduler together see it. */
export function nodesOf({ namenode, scheduler }: MasterParts): NodeView[] {
  return namenode.datanodes
    .status()
    .map(({ pid: _pid, dir: _dir, setAside: _setAside, ...node }) => {
      const { slots, busySlots } = scheduler.loadOf(node.id);
      // A node that is leaving has only the slots that are still busy.
      return { ...node, busySlots, slots: node.membership === 'member' ? slots : busySlots };
    });
}

export function totalsOf(nodes: NodeView[]): ClusterTotals {
  const states = {
    live: 0,
    'read-only': 0,
    suspect: 0,
    dead: 0,
    decommissioning: 0,
    decommissioned: 0,
  };
  const totals = { nodes: states, slots: 0, busySlots: 0, usedBytes: 0 };
  for (const { state, slots, busySlots, usedBytes } of nodes) {
    states[state]++;
    totals.slots += slots;
    totals.busySlots += busySlots;
    totals.usedBytes += usedBytes;
  }
  return totals;
}
