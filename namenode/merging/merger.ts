// Merges the small chunks that appends leave, in the background.
//
// A merge stages a new chunk, and has each of its nodes join the parts. When all have reported it, one
// commit swaps it in, if the parts are still side by side in the file. The file's bytes, time and
// version do not change. Until that commit nothing depends on the merge, so after any fault it is
// simply dropped.
//
// A reader that opened the file before is sent on from a part to the new chunk. A part that a backup
// may name stays in the trash, so that the backup can be restored whole. Any other is deleted at once.
import { randomUUID } from 'node:crypto';
import type { BackupStatus } from '../../protocol/admin-calls.ts';
import { codeOf } from '../../protocol/errors.ts';
import { HEARTBEAT_MS, MiB } from '../../protocol/limits.ts';
import type { ChunkId, ChunkRef, NodeId } from '../../protocol/storage.ts';
import type { Metadata } from '../metadata/metadata.ts';
import type { Lease } from '../namespace/chunk-records.ts';
import type { Inode } from '../namespace/inodes.ts';
import type { Datanodes } from '../replicas/datanodes.ts';
import { liveAmong } from '../replicas/liveness.ts';
import { chooseRun, MAX_PARTS, MIN_PARTS, smallBytes } from './policy.ts';

const AT_ONCE = { merges: 32, bytes: 128 * MiB };
const FILES_PER_TICK = 200;
/** A merge is given up after this long. It then waits for its next turn, behind the other files. */
const TIMEOUT_TICKS = 60_000 / HEARTBEAT_MS;

interface Merge {
  file: number;
  lease: Lease;
  chunk: ChunkRef;
  parts: ChunkRef[];
  nodes: NodeId[];
  ticksLeft: number;
}

export class Merger {
  readonly #metadata: Metadata;
  readonly #datanodes: Datanodes;
  readonly #backups: { status(): BackupStatus };
  /** The files that may have something to merge, in the order of their turns. */
  readonly #queue: Set<number>;
  /** By file. */
  readonly #merges = new Map<number, Merge>();
  /** Small chunks that became part of a file after the last backup. */
  readonly #notBackedUp = new Set<ChunkId>();
  #lastBackupMs: number | undefined;

  constructor(metadata: Metadata, datanodes: Datanodes, backups: { status(): BackupStatus }) {
    this.#metadata = metadata;
    this.#datanodes = datanodes;
    this.#backups = backups;
    this.#queue = new Set(metadata.records.filesWithAtLeast(MIN_PARTS));
  }

  /** A file has gained these chunks, and now has `count`. */
  noteGrowth(file: Inode, chunks: readonly ChunkRef[], count: number): void {
    if (count < MIN_PARTS) return;
    this.#queue.add(file.id);
    for (const { id, size } of chunks) {
      if (size <= smallBytes(file.chunkSize)) this.#notBackedUp.add(id);
    }
  }

  async tick(): Promise<void> {
    if (this.#datanodes.safeMode !== 'off') return;
    this.#noticeBackup();
    await Promise.all([...this.#merges.values()].map((merge) => this.#advance(merge)));
    let turns = Math.min(this.#queue.size, FILES_PER_TICK);
    for (const file of this.#queue) {
      if (turns-- === 0 || this.#isBusy) return;
      this.#queue.delete(file);
      if (!this.#merges.has(file)) await this.#start(file);
    }
  }

  get #isBusy(): boolean {
    const bytes = [...this.#merges.values()].reduce((sum, { chunk }) => sum + chunk.size, 0);
    return this.#merges.size >= AT_ONCE.merges || bytes >= AT_ONCE.bytes;
  }

  async #start(file: number): Promise<void> {
    const { inodes, tree, records, transactions } = this.#metadata;
    const inode = inodes.byId(file);
    if (!inode || inode.origin !== null || tree.pathTo(file) === undefined) return;
    const small = records.lastSmall(file, smallBytes(inode.chunkSize), 2 * MAX_PARTS);
    const readable = small.filter(({ id }) => this.#liveReplicas(id) > 0);
    const parts = chooseRun(readable, inode.chunkSize);
    if (!parts) {
      if (chooseRun(small, inode.chunkSize)) this.#queue.add(file);
      return;
    }
    const size = parts.reduce((sum, part) => sum + part.size, 0);
    const nodes = this.#place(inode.replication, size, parts);
    this.#queue.add(file);
    if (!nodes) return;
    const lease = { owner: '', lease: randomUUID() };
    const content = { size, checksum: 0, replication: inode.replication };
    const { id } = await transactions.run(() => records.stage(lease, content));
    const merge = { file, lease, chunk: { id, size }, parts, nodes, ticksLeft: TIMEOUT_TICKS };
    this.#merges.set(file, merge);
    if (this.#isWanted(merge)) this.#datanodes.merge(nodes, merge.chunk, parts);
  }

  /** Nodes for the new chunk, unless there are too few to keep it as safe as any of its parts. */
  #place(replication: number, size: number, parts: ChunkRef[]): NodeId[] | undefined {
    const most = Math.max(
      ...parts.map(({ id }) => this.#datanodes.replicas.get(id)?.good.length ?? 0),
    );
    try {
      const nodes = this.#datanodes.place(replication, { size, avoid: [] });
      return nodes.length >= Math.min(most, replication) ? nodes.map(({ id }) => id) : undefined;
    } catch (error) {
      if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EAGAIN') return undefined;
      throw error;
    }
  }

  async #advance(merge: Merge): Promise<void> {
    const { records, transactions } = this.#metadata;
    const isStored = (): boolean => this.#liveReplicas(merge.chunk.id) >= merge.nodes.length;
    const mayYetBe =
      --merge.ticksLeft > 0 &&
      this.#isWanted(merge) &&
      liveAmong(merge.nodes, this.#datanodes.nodes).length === merge.nodes.length;
    if (mayYetBe && !isStored()) return;
    await transactions.run(() => {
      if (isStored()) this.#swap(merge);
      records.deleteSomeOf(merge.lease);
    });
    this.#merges.delete(merge.file);
    this.#queue.add(merge.file);
  }

  #swap({ file, lease, chunk, parts }: Merge): void {
    const { inodes, records, files, transactions } = this.#metadata;
    const inode = inodes.byId(file);
    const position = inode && records.positionOf(file, parts);
    if (!inode || position === undefined) return;
    this.#noticeBackup();
    const backedUp = parts.filter(({ id }) => !this.#notBackedUp.has(id));
    if (backedUp.length > 0) files.keepInTrash(inode, backedUp, null);
    records.replace(inode, position, parts, records.staged(chunk.id, lease));
    transactions.afterCommit(() => {
      for (const { id } of parts) this.#notBackedUp.delete(id);
      this.#notBackedUp.add(chunk.id);
    });
  }

  #noticeBackup(): void {
    const { isBusy, latest } = this.#backups.status();
    if (isBusy || latest?.madeMs !== this.#lastBackupMs) this.#notBackedUp.clear();
    this.#lastBackupMs = latest?.madeMs;
  }

  #isWanted({ parts }: Merge): boolean {
    return parts.every(({ id }) => this.#datanodes.replicas.get(id));
  }

  #liveReplicas(chunk: ChunkId): number {
    const { replicas, nodes } = this.#datanodes;
    return liveAmong(replicas.get(chunk)?.good ?? [], nodes).length;
  }
}
