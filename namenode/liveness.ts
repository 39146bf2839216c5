import { HEARTBEAT_MS, SUSPECT_AFTER_MS } from '../protocol/limits.ts';
import type { DiskUsage, NodeId, NodeInfo, NodeState } from '../protocol/storage.ts';
import type { World } from '../protocol/world.ts';

export interface Node extends NodeInfo, DiskUsage {
  /** A `joining` node is linked, but has yet to finish its report. */
  state: NodeState | 'joining';
  heardMs: number;
}

export type LivenessEvent =
  /** The master has started, and remembers this node. */
  | { kind: 'remembered'; info: NodeInfo }
  | { kind: 'linked'; info: NodeInfo }
  | { kind: 'heartbeat'; node: NodeId; disk: DiskUsage }
  | { kind: 'reported'; node: NodeId }
  | { kind: 'unlinked'; node: NodeId }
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

  get nodes(): ReadonlyMap<NodeId, Readonly<Node>> {
    return this.#nodes;
  }

  handle(event: LivenessEvent): Transition[] {
    const now = this.#world.now();
    if (event.kind === 'tick') return this.#tick(now);
    if (event.kind === 'remembered' || event.kind === 'linked') {
      const state = event.kind === 'linked' ? 'joining' : 'suspect';
      const disk = { capacityBytes: 0, freeBytes: 0 };
      this.#nodes.set(event.info.id, { ...event.info, ...disk, state, heardMs: now });
      return [];
    }
    const node = this.#nodes.get(event.node);
    if (!node || !isLinked(node)) return [];
    switch (event.kind) {
      case 'heartbeat':
        Object.assign(node, event.disk, { heardMs: now });
        return [];
      case 'reported':
        node.heardMs = now;
        return [move(node, 'live')];
      case 'unlinked':
        return [move(node, 'suspect')];
    }
  }

  #tick(now: number): Transition[] {
    // While the master itself was stalled it could hear nobody, and that is not their fault.
    const stalledMs = Math.max(0, now - this.#lastTickMs - 2 * HEARTBEAT_MS);
    this.#lastTickMs = now;
    const transitions: Transition[] = [];
    for (const node of this.#nodes.values()) {
      node.heardMs = Math.min(now, node.heardMs + stalledMs);
      const silentMs = now - node.heardMs;
      if (isLinked(node) && silentMs >= SUSPECT_AFTER_MS) transitions.push(move(node, 'suspect'));
      if (node.state === 'suspect' && silentMs >= this.#deadAfterMs) {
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
