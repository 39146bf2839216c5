// A datanode for the simulator: a disk, and the protocol's promises about the order of things.
import {
  type ChunkId,
  type DatanodeCommand,
  type DatanodeMessage,
  type NodeInfo,
  SHARDS,
  shardOf,
} from '../../protocol/storage.ts';
import type { Network, Wire } from './storage-network.ts';

export type Replica = 'good' | 'rotten' | 'marked';

export interface Surroundings {
  network: Network;
  /** The node that a transfer can reach from here now, if any. */
  reach(from: string, to: string): SimulatedNode | undefined;
  /** Called when a node has read all the parts of a new chunk. */
  joining(chunk: ChunkId, parts: ChunkId[]): void;
  /** Called just before a node carries out a delete. */
  deleting(node: SimulatedNode, chunk: ChunkId, command: DatanodeCommand): void;
}

const DISK = { capacityBytes: 1e9, freeBytes: 1e9 };

export class SimulatedNode {
  readonly info: NodeInfo;
  /** `rotten` is damage that nobody has noticed, and `marked` damage that the node knows of. */
  readonly disk = new Map<ChunkId, Replica>();
  /** When each replica was last read back for the master. */
  readonly confirmedMs = new Map<ChunkId, number>();
  isRunning = true;
  isCutOff = false;
  wire: Wire | undefined;
  /** Deletes are not synced, so a power cut undoes them. */
  readonly #unsynced = new Map<ChunkId, Replica>();
  readonly #busyUntilMs = new Map<ChunkId, number>();
  readonly #around: Surroundings;
  #life = 0;
  #hasReported = false;

  constructor(id: string, rack: string, around: Surroundings) {
    this.info = { id, rack, url: id, pid: 0, dir: '' };
    this.#around = around;
  }

  crash({ powerCut }: { powerCut: boolean }) {
    this.isRunning = false;
    this.#life++;
    this.wire?.close();
    for (const [chunk, replica] of powerCut ? this.#unsynced : []) {
      if (!this.disk.has(chunk)) this.disk.set(chunk, replica);
    }
    this.#unsynced.clear();
  }

  link(wire: Wire) {
    this.wire = wire;
    this.#hasReported = false;
    wire.onCommand = (command) => this.#obey(command, wire);
    this.heartbeat();
    this.report();
  }

  heartbeat() {
    this.wire?.tell({ kind: 'heartbeat', disk: DISK });
  }

  /** In two pages, with time between them for things to change. */
  report() {
    const { wire } = this;
    const page = (from: number, to: number) => {
      const held = [...this.disk].filter(([id]) => shardOf(id) >= from && shardOf(id) < to);
      const marked = (is: boolean) =>
        held.filter(([, replica]) => (replica === 'marked') === is).map(([id]) => id);
      wire?.tell({ kind: 'report', from, to, good: marked(false), corrupt: marked(true) });
    };
    page(0, SHARDS / 2);
    this.#later(this.#around.network.delay(), () => {
      page(SHARDS / 2, SHARDS);
      this.#hasReported ||= wire === this.wire;
    });
  }

  store(chunk: ChunkId) {
    this.#inTurn(chunk, () => this.storeNow(chunk));
  }

  storeNow(chunk: ChunkId) {
    this.disk.set(chunk, 'good');
    this.wire?.tell({ kind: 'replica', chunk, is: 'good' });
  }

  verify(chunk: ChunkId, onGood?: () => void) {
    this.#inTurn(chunk, () => {
      if (this.disk.get(chunk) === 'rotten') this.disk.set(chunk, 'marked');
      const replica = this.disk.get(chunk);
      const is = replica === 'good' ? 'good' : replica ? 'corrupt' : 'absent';
      this.wire?.tell({ kind: 'replica', chunk, is });
      if (is === 'good') onGood?.();
    });
  }

  scrub() {
    for (const [chunk, replica] of this.disk) if (replica === 'rotten') this.verify(chunk);
    if (this.#hasReported) this.report();
  }

  #obey(command: DatanodeCommand, wire: Wire) {
    const { network } = this.#around;
    const answer = (message: DatanodeMessage) => wire.tell(message);
    if (command.kind === 'confirm') {
      this.verify(command.chunk, () => {
        this.confirmedMs.set(command.chunk, network.world.now());
        answer({ kind: 'confirmed', chunk: command.chunk, check: command.check });
      });
    } else if (command.kind === 'copy') {
      const chunk = command.chunk.id;
      this.#later(3 * network.delay(), () => {
        if (this.#fetch(chunk, command.from.nodes)) this.store(chunk);
        else answer({ kind: 'failed', chunk, reason: 'no replica can be read' });
      });
    } else if (command.kind === 'merge') {
      const { chunk, parts } = command;
      this.#later(3 * network.delay(), () => {
        if (!parts.every(({ id, nodes }) => this.#fetch(id, [this.info, ...nodes]))) return;
        this.#around.joining(
          chunk.id,
          parts.map(({ id }) => id),
        );
        this.store(chunk.id);
      });
    } else if (command.kind === 'delete') {
      for (const chunk of command.chunks) this.#inTurn(chunk, () => this.#delete(chunk, command));
    } else if (command.kind !== 'heartbeat') {
      throw new Error(`${command.kind} was ordered, though the master has forgotten nothing`);
    }
  }

  #fetch(chunk: ChunkId, sources: { id: string }[]) {
    return sources.some(({ id }) => {
      const source = this.#around.reach(this.info.id, id);
      if (source && source.disk.get(chunk) !== 'good') source.verify(chunk);
      return source?.disk.get(chunk) === 'good';
    });
  }

  #delete(chunk: ChunkId, command: DatanodeCommand) {
    this.#around.deleting(this, chunk, command);
    const replica = this.disk.get(chunk);
    if (replica) this.#unsynced.set(chunk, replica);
    this.disk.delete(chunk);
    this.wire?.tell({ kind: 'replica', chunk, is: 'absent' });
  }

  /** What is asked about one chunk is done in the order asked, each after a wait for the disk. */
  #inTurn(chunk: ChunkId, step: () => void) {
    const { network } = this.#around;
    const now = network.world.now();
    const atMs = Math.max(now, this.#busyUntilMs.get(chunk) ?? 0) + network.delay();
    this.#busyUntilMs.set(chunk, atMs);
    this.#later(atMs - now, step);
  }

  #later(ms: number, step: () => void) {
    const life = this.#life;
    this.#around.network.after(ms, () => life === this.#life && step());
  }
}
