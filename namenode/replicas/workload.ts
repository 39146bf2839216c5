import type { ChunkId, NodeId } from '../../protocol/storage.ts';

/** Copies in, copies out and checks that a node does at a time, which leaves room for its users. */
export const WORK_PER_NODE = 4;

/** What is under way for a chunk, and when it is given up. There is one thing at a time. */
export type Work = { untilMs: number } & (
  | { kind: 'beingWritten' }
  /** After a failure, so that what cannot succeed is not tried without pause. */
  | { kind: 'backingOff' }
  | { kind: 'copying'; source: NodeId; target: NodeId }
  | { kind: 'confirming'; check: number; keep: NodeId[]; unanswered: NodeId[] }
);

/** The repairs under way, and how busy they keep each node. */
export class Workload {
  readonly #work = new Map<ChunkId, Work>();
  readonly #load = new Map<NodeId, number>();

  get(chunk: ChunkId): Work | undefined {
    return this.#work.get(chunk);
  }

  /** With no work, ends what was under way. */
  set(chunk: ChunkId, work: Work | undefined): void {
    this.#charge(this.#work.get(chunk), -1);
    this.#charge(work, 1);
    if (work) this.#work.set(chunk, work);
    else this.#work.delete(chunk);
  }

  where(test: (work: Work) => boolean): ChunkId[] {
    const chunks: ChunkId[] = [];
    for (const [chunk, work] of this.#work) if (test(work)) chunks.push(chunk);
    return chunks;
  }

  isFree(node: NodeId): boolean {
    return (this.#load.get(node) ?? 0) < WORK_PER_NODE;
  }

  checkInvariants(): void {
    const busy = [...this.#work.values()].flatMap(busyNodes);
    for (const [node, load] of this.#load) {
      const actual = busy.filter((id) => id === node).length;
      if (load !== actual || load > WORK_PER_NODE) throw new Error(`${node} has load ${load}`);
    }
  }

  #charge(work: Work | undefined, amount: number): void {
    for (const node of busyNodes(work)) this.#load.set(node, (this.#load.get(node) ?? 0) + amount);
  }
}

function busyNodes(work: Work | undefined): NodeId[] {
  if (work?.kind === 'copying') return [work.source, work.target];
  return work?.kind === 'confirming' ? work.unanswered : [];
}

export function reliesOn(work: Work, node: NodeId): boolean {
  return (work.kind === 'confirming' ? work.keep : busyNodes(work)).includes(node);
}
