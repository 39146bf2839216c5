// The liveness core decides which nodes are live, suspect and dead. It does no I/O.
//
// State       Each node is joining, live, suspect or dead. Its membership, which says whether it is
//             being decommissioned, is separate.
// Events      A node links, sends a heartbeat, finishes its chunk report or unlinks; time passes.
// Effects     Transitions. Joining becomes live with a full report. Either becomes suspect when its
//             link closes or falls silent. Suspect becomes dead `deadAfterMs` after it was last
//             live. A new link makes any node joining again.
// Invariants  Only a linked node with a full report is live. A node is suspect before it is dead.
//             Time in which the master itself was stalled counts against no node.

import type { World } from '../../base/world.ts';
import { HEARTBEAT_MS, SUSPECT_AFTER_MS } from '../../protocol/limits.ts';
import type { DiskUsage, Membership, NodeId, NodeInfo, NodeState } from '../../protocol/storage.ts';

export interface Node extends NodeInfo, DiskUsage {
  /** A `joining` node is linked, but has yet to finish its report. */
  state: NodeState | 'joining';
  membership: Membership;
  heardMs: number;
  /** When it was last live. A node that links again and again, and never reports, still dies. */
  liveMs: number;
}

export type Nodes = ReadonlyMap<NodeId, Readonly<Node>>;

export function liveAmong(ids: readonly NodeId[], nodes: Nodes): Node[] {
  return ids.map((id) => nodes.get(id) as Node).filter(({ state }) => state === 'live');
}

/** A node that the master knew before it restarted. */
export interface RememberedNode {
  info: NodeInfo;
  membership: Membership;
}

export type LivenessEvent =
  | ({ kind: 'remembered' } & RememberedNode)
  | { kind: 'linked'; info: NodeInfo }
  | { kind: 'heartbeat'; node: NodeId; disk: DiskUsage }
  | { kind: 'reported'; node: NodeId }
  | { kind: 'unlinked'; node: NodeId }
  | { kind: 'membership'; node: NodeId; to: Membership }
  | { kind: 'tick' };

export interface Transition {
  node: NodeId;
  to: NodeState;
}

/** It expects a tick at every heartbeat's interval. */
export class Liveness {
  readonly #nodes = new Map<NodeId, Node>();
  readonly #world: World;
  readonly #deadAfterMs: number;
  #lastTickMs: number;

  constructor(world: World, deadAfterMs: number) {
    this.#world = world;
    this.#deadAfterMs = deadAfterMs;
    this.#lastTickMs = world.now();
  }

  get nodes(): Nodes {
    return this.#nodes;
  }

  handle(event: LivenessEvent): Transition[] {
    const now = this.#world.now();
    if (event.kind === 'tick') return this.#tick(now);
    if (event.kind === 'remembered' || event.kind === 'linked') {
      const { membership = 'member', liveMs = now } = this.#nodes.get(event.info.id) ?? {};
      const { id, url, rack, pid, dir } = event.info;
      // Spelled out, so that all nodes share one shape: repair reads every one for each copy.
      this.#nodes.set(id, {
        id,
        url,
        rack,
        pid,
        dir,
        capacityBytes: 0,
        freeBytes: 0,
        diskFault: undefined,
        state: event.kind === 'linked' ? 'joining' : 'suspect',
        membership: event.kind === 'linked' ? membership : event.membership,
        heardMs: now,
        liveMs,
      });
      return [];
    }
    const node = this.#nodes.get(event.node);
    if (node && event.kind === 'membership') node.membership = event.to;
    if (!node || !isLinked(node)) return [];
    if (event.kind === 'unlinked') return [move(node, 'suspect')];
    if (event.kind === 'membership') return [];
    if (event.kind === 'heartbeat') Object.assign(node, { diskFault: undefined }, event.disk);
    const transitions =
      event.kind === 'reported' && node.state !== 'live' ? [move(node, 'live')] : [];
    node.heardMs = now;
    if (node.state === 'live') node.liveMs = now;
    return transitions;
  }

  #tick(now: number): Transition[] {
    // While the master itself was stalled it could hear nobody, and that is not their fault.
    const stalledMs = Math.max(0, now - this.#lastTickMs - 2 * HEARTBEAT_MS);
    this.#lastTickMs = now;
    const transitions: Transition[] = [];
    for (const node of this.#nodes.values()) {
      node.heardMs = Math.min(now, node.heardMs + stalledMs);
      node.liveMs = Math.min(now, node.liveMs + stalledMs);
      if (isLinked(node) && now - node.heardMs >= SUSPECT_AFTER_MS) {
        transitions.push(move(node, 'suspect'));
      }
      if (node.state === 'suspect' && now - node.liveMs >= this.#deadAfterMs) {
        transitions.push(move(node, 'dead'));
      }
    }
    return transitions;
  }
}

function isLinked({ state }: Node): boolean {
  return state === 'joining' || state === 'live';
}

function move(node: Node, to: NodeState): Transition {
  node.state = to;
  return { node: node.id, to };
}
