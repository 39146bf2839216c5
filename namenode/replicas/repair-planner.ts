import type { World } from '../../base/world.ts';
import type { NodeId } from '../../protocol/storage.ts';
import type { Node, Nodes } from './liveness.ts';
import { canTake, chooseNodes } from './placement.ts';
import type { Move } from './repair-events.ts';
import type { Need } from './repair-queue.ts';
import type { Replicas } from './replica-map.ts';
import type { Work, Workload } from './workload.ts';

/** Work that is neither done nor failed by then is taken to hang on a bad disk. */
export const WORK_TIMEOUT_MS = 5 * 60_000;

/**
 * Judges one chunk at a time: what it needs, and which step comes next. A replica on a node that is
 * leaving can be copied from, but does not count.
 */
export class RepairPlanner {
  readonly #world: World;
  readonly #nodes: Nodes;
  readonly #workload: Pick<Workload, 'isFree'>;
  #checks = 0;

  constructor(world: World, nodes: Nodes, workload: Pick<Workload, 'isFree'>) {
    this.#world = world;
    this.#nodes = nodes;
    this.#workload = workload;
  }

  needOf(replicas: Replicas): Need | undefined {
    const { good, corrupt, wanted } = replicas;
    if (good.length === 0) return corrupt.length > 1 ? 'lastReplica' : 'lost';
    if (this.#isUnderReplicated(replicas)) {
      return good.length === 1 ? 'lastReplica' : good.length === 2 ? 'lastTwo' : 'underReplicated';
    }
    return good.length + corrupt.length > wanted ? 'excessOrMove' : undefined;
  }

  isPossible({ from, to }: Move, replicas: Replicas): boolean {
    const { good, size, wanted } = replicas;
    if (this.#isUnderReplicated(replicas) || !good.includes(from)) return false;
    return good.includes(to) ? good.length > wanted : canTake(this.#node(to), size);
  }

  /** Undefined if the nodes that the step needs are down or busy. */
  nextStep(replicas: Replicas, free: Node[], move: Move | undefined): Work | undefined {
    if (this.#isUnderReplicated(replicas)) return this.#copy(replicas, free);
    if (!move || replicas.good.includes(move.to)) return this.#confirm(replicas, move?.from);
    const targets = free.filter(({ id }) => id === move.to);
    return this.#copy(replicas, targets);
  }

  /** The nodes whose replicas can go, once those to keep have been confirmed. */
  excess({ good, corrupt }: Replicas, keep: NodeId[]): NodeId[] {
    return this.#live([...good, ...corrupt]).filter((id) => !keep.includes(id));
  }

  /**
   * The target may hold a corrupt replica, which the copy then replaces. With no good replica, the
   * copy is pieced together from the intact spans of the corrupt ones.
   */
  #copy({ good, corrupt, size }: Replicas, free: Node[]): Work | undefined {
    const { random } = this.#world;
    const holders = this.#live(good.length > 0 ? good : corrupt);
    const sources = holders.filter((id) => this.#workload.isFree(id));
    if (sources.length === 0) return undefined;
    const source = sources[Math.floor(random() * sources.length)];
    const candidates = free.filter(
      (node) => canTake(node, size) && node.id !== source && !good.includes(node.id),
    );
    const [target] = chooseNodes(candidates, 1, this.#members(good), random);
    return target && { kind: 'copying', source, target: target.id, untilMs: this.#deadline() };
  }

  #confirm(replicas: Replicas, without: NodeId | undefined): Work | undefined {
    const holders = this.#members(this.#live(replicas.good)).filter(({ id }) => id !== without);
    if (holders.length < replicas.wanted) return undefined;
    const keep = chooseNodes(holders, replicas.wanted, [], this.#world.random).map(({ id }) => id);
    if (this.excess(replicas, keep).length === 0) return undefined;
    if (!keep.every((node) => this.#workload.isFree(node))) return undefined;
    const check = ++this.#checks;
    return { kind: 'confirming', check, keep, unanswered: keep, untilMs: this.#deadline() };
  }

  #isUnderReplicated({ good, wanted }: Replicas): boolean {
    return this.#members(good).length < wanted;
  }

  #node(id: NodeId): Node {
    return this.#nodes.get(id) as Node;
  }

  #members(ids: readonly NodeId[]): Node[] {
    return ids.map((id) => this.#node(id)).filter(({ membership }) => membership === 'member');
  }

  #live(ids: readonly NodeId[]): NodeId[] {
    return ids.filter((id) => this.#node(id).state === 'live');
  }

  #deadline(): number {
    return this.#world.now() + WORK_TIMEOUT_MS;
  }
}
