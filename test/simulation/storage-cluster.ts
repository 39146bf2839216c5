// The production liveness, repair, placement and balancing, among simulated nodes and disks.
import { ok } from 'node:assert';
import { Datanodes } from '../../namenode/replicas/datanodes.ts';
import type { RememberedNode } from '../../namenode/replicas/liveness.ts';
import { rackCount } from '../../namenode/replicas/placement.ts';
import { codeOf } from '../../protocol/errors.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import type { ChunkId, DatanodeCommand, Membership } from '../../protocol/storage.ts';
import { Network, Wire } from './storage-network.ts';
import { SimulatedNode } from './storage-node.ts';

/**
 * No system can keep a chunk whose confirmed replicas are destroyed while the delete of the others
 * is on its way. So faults spare a replica for this long after it was read back, and only then.
 */
const SPARED_MS = 30_000;

export interface Shape {
  nodes: number;
  racks: number;
  deadAfterMs: number;
  /** Starts a whole namenode, in place of the replica upkeep alone. */
  startNamenode?(cluster: SimulatedCluster): Datanodes;
}

export class SimulatedCluster {
  readonly network: Network;
  readonly nodes = new Map<string, SimulatedNode>();
  /** What the master keeps on its disk. */
  readonly chunks = new Map<ChunkId, { size: number; wanted: number; isCommitted: boolean }>();
  readonly registry = new Map<string, RememberedNode>();
  readonly #tombstones = new Set<ChunkId>();
  /** The bytes of each chunk, where a simulation cares. */
  readonly contents = new Map<ChunkId, Buffer>();
  readonly counts = { copies: 0, trims: 0 };
  master: Datanodes | undefined;
  /** While stalled, the master does not tick. */
  isStalled = false;
  readonly #shape: Shape;
  /** How many good replicas each delete must leave: the number wanted when it was ordered. */
  readonly #owed = new WeakMap<DatanodeCommand, number>();

  constructor(seed: number, shape: Shape) {
    this.network = new Network(seed);
    this.#shape = shape;
    for (let index = 0; index < shape.nodes; index++) this.addNode();
    this.startMaster();
  }

  addNode() {
    const index = this.nodes.size;
    const node = new SimulatedNode(`n${index}`, `r${index % this.#shape.racks}`, {
      network: this.network,
      reach: (from, to) =>
        this.#isReachable(from) && this.#isReachable(to) ? this.nodes.get(to) : undefined,
      joining: (chunk, parts) =>
        this.contents.set(chunk, Buffer.concat(parts.map((id) => this.contents.get(id) as Buffer))),
      deleting: (holder, chunk, command) => this.#checkDelete(holder, chunk, command),
    });
    this.nodes.set(node.info.id, node);
  }

  startMaster() {
    this.stopMaster();
    this.master = this.#shape.startNamenode?.(this);
    if (this.master) return;
    this.master = new Datanodes({
      world: this.network.world,
      deadAfterMs: this.#shape.deadAfterMs,
      remembered: [...this.registry.values()],
      tickets: { issue: () => '' },
      isDeleted: (chunk) => this.#tombstones.has(chunk),
      log: () => {},
    });
    for (const [chunk, { size, wanted }] of this.chunks) {
      this.master.chunkChanged({ kind: 'wanted', chunk, size, replicas: wanted });
    }
  }

  stopMaster() {
    this.master = undefined;
    for (const node of this.nodes.values()) node.wire?.orphan();
  }

  /** One heartbeat's interval. */
  beat() {
    for (const node of this.nodes.values()) {
      if (!node.isRunning) continue;
      // A node gives up a link on which it hears nothing.
      if (node.wire?.isSevered && this.network.chance(0.1)) node.wire.close();
      if (node.wire?.isOpenAtNode) node.heartbeat();
      else this.#link(node);
    }
    if (this.master && !this.isStalled) {
      this.master.tick();
      for (const node of this.master.drained()) this.setMembership(node, 'decommissioned');
    }
    this.network.run(HEARTBEAT_MS);
  }

  setMembership(node: string, membership: Membership) {
    Object.assign(this.registry.get(node) as RememberedNode, { membership });
    this.master?.setMembership(node, membership);
  }

  /** As a client does: allocate, send down the pipeline, and commit what some node has taken. */
  write(wanted: number) {
    const { master, network } = this;
    const size = network.between(1, 1000);
    const pipeline = master && unlessStarting(() => master.place(wanted, { size, avoid: [] }));
    if (!master || !pipeline) return;
    const digits = () =>
      network
        .between(0, 2 ** 32 - 1)
        .toString(16)
        .padStart(8, '0');
    const chunk = digits() + digits() + digits() + digits();
    const record = { size, wanted, isCommitted: false };
    this.chunks.set(chunk, record);
    master.chunkChanged({ kind: 'staged', chunk, size, replicas: wanted });
    for (const { id } of pipeline) if (this.#isReachable(id)) this.nodes.get(id)?.store(chunk);
    const commit = () => {
      if (!this.chunks.has(chunk)) return;
      if (!this.master) return network.after(1000, commit);
      if (this.goodCopies(chunk).length === 0) return this.delete(chunk);
      record.isCommitted = true;
      this.setReplication(chunk, record.wanted);
    };
    network.after(network.isRough && network.chance(0.1) ? 25_000 : 2000, commit);
  }

  setReplication(chunk: ChunkId, replicas: number) {
    const record = this.chunks.get(chunk);
    if (!record || !this.master) return;
    record.wanted = replicas;
    this.master.chunkChanged({ kind: 'wanted', chunk, size: record.size, replicas });
  }

  delete(chunk: ChunkId) {
    if (!this.master) return;
    this.chunks.delete(chunk);
    this.#tombstones.add(chunk);
    this.master.chunkChanged({ kind: 'deleted', chunks: [chunk] });
  }

  goodCopies(chunk: ChunkId) {
    return [...this.nodes.values()].filter(({ disk }) => disk.get(chunk) === 'good');
  }

  /** Whether a fault may destroy this replica, and the chunk must survive all the same. */
  isExpendable(node: SimulatedNode, chunk: ChunkId) {
    if (node.disk.get(chunk) !== 'good' || !this.chunks.has(chunk)) return true;
    const sinceMs = this.network.world.now() - (node.confirmedMs.get(chunk) ?? -Infinity);
    return sinceMs > SPARED_MS && this.goodCopies(chunk).length > 1;
  }

  /** What keeps the cluster from being at rest, judged by the disks and not by the master's map. */
  unrest(): string | undefined {
    const holders = new Map([...this.chunks.keys()].map((id) => [id, [] as SimulatedNode[]]));
    const members = this.members();
    for (const node of this.nodes.values()) {
      const { id } = node.info;
      if (this.registry.get(id)?.membership === 'decommissioning') return `${id} is still leaving`;
      for (const [chunk, replica] of node.isRunning ? node.disk : []) {
        if (replica !== 'good') return `${id} has a ${replica} replica of ${chunk}`;
        if (!holders.get(chunk)?.push(node)) return `${id} still has the deleted ${chunk}`;
        if (!members.has(node)) return `${id} has left, and still has ${chunk}`;
      }
    }
    for (const [chunk, { wanted }] of this.chunks) {
      const ids = (holders.get(chunk) as SimulatedNode[]).map(({ info }) => info.id).sort();
      const believed = this.master?.replicas.get(chunk)?.good.join();
      if (ids.length !== wanted) return `${chunk} has ${ids.length} replicas of ${wanted}`;
      if (believed !== ids.join()) return `${chunk} is on ${ids}, but thought to be on ${believed}`;
    }
    return undefined;
  }

  members() {
    const isMember = ({ info, isRunning }: SimulatedNode) =>
      isRunning && (this.registry.get(info.id)?.membership ?? 'member') === 'member';
    return new Set([...this.nodes.values()].filter(isMember));
  }

  checkRacks() {
    const racks = rackCount([...this.members()].map(({ info }) => info));
    for (const [chunk, { wanted }] of this.chunks) {
      const ids = this.master?.replicas.get(chunk)?.good ?? [];
      const spread = rackCount(ids.map((id) => (this.nodes.get(id) as SimulatedNode).info));
      ok(spread === Math.min(racks, wanted), `after balancing, ${chunk} is on ${spread} racks`);
    }
  }

  #isReachable(id: string) {
    const node = this.nodes.get(id);
    return node?.isRunning && !node.isCutOff;
  }

  #link(node: SimulatedNode) {
    const { master } = this;
    const { info } = node;
    if (!master || this.isStalled || node.isCutOff || master.isLinked(info.id)) return;
    const wire = new Wire(this.network, (command) => {
      if (command.kind === 'copy') this.counts.copies++;
      if (command.kind !== 'delete') return;
      this.#owed.set(command, this.chunks.get(command.chunks[0])?.wanted ?? 0);
    });
    if (!this.registry.has(info.id)) this.registry.set(info.id, { info, membership: 'member' });
    master.attach(info, wire.master);
    node.link(wire);
  }

  /** The safety rule: no delete leaves an existing chunk with fewer good replicas than it wants. */
  #checkDelete(node: SimulatedNode, chunk: ChunkId, command: DatanodeCommand) {
    const record = this.chunks.get(chunk);
    if (!record || !node.disk.has(chunk)) return;
    this.counts.trims++;
    const left = this.goodCopies(chunk).filter((holder) => holder !== node).length;
    // Replication may have been lowered, and others trimmed, while this delete was on its way.
    const owed = Math.min(this.#owed.get(command) as number, record.wanted);
    ok(left >= owed, `${node.info.id} deletes ${chunk}, leaving ${left} good replicas of ${owed}`);
  }
}

function unlessStarting<Result>(work: () => Result) {
  try {
    return work();
  } catch (error) {
    if (codeOf(error) !== 'EAGAIN') throw error;
    return undefined;
  }
}
