import { HEARTBEAT_MS, SUSPECT_AFTER_MS } from '../protocol/limits.ts';
import type { DiskUsage, Membership, NodeId, NodeInfo, NodeState } from '../protocol/storage.ts';
import type { World } from '../protocol/world.ts';

export interface Node extends NodeInfo, DiskUsage {
  /** A `joining` node is linked, but has yet to finish its report. */
  state: NodeState | 'joining';
  membership: Membership;
  heardMs: number;
  /** When it was last of use. A node that links again and again, and never reports, still dies. */
  liveMs: number;
}

export type Nodes = ReadonlyMap<NodeId, Readonly<Node>>;

export function liveAmong(ids: readonly NodeId[], nodes: Nodes): Node[] {
  return ids.map((id) => nodes.get(id) as Node).filter(({ state }) => state === 'live');
}

export type LivenessEvent =
  /** The master has started, and remembers this node. */
  | { kind: 'remembered'; info: NodeInfo; membership: Membership }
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

/** Decides which nodes are live, suspect and dead. It expects a tick at every heartbeat's interval. */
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
      // Spelled out, so that all nodes share one shape: placement reads every one for each chunk.
      this.#nodes.set(id, {
        id,
        url,
        rack,
        pid,
        dir,
        capacityBytes: 0,
        freeBytes: 0,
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
    if (event.kind === 'heartbeat') Object.assign(node, event.disk);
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
