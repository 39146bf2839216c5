import { HyraxError } from '../protocol/errors.ts';
import { HEARTBEAT_MS, LEASE_MS, TICKET_MS } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import { childPath } from '../protocol/paths.ts';
import type { Caller, Handlers, Identity } from '../protocol/rpc.ts';
import type { ChunkRef, NodeAddress, Pipeline } from '../protocol/storage.ts';
import type { Tickets } from '../protocol/tickets.ts';
import type { Metadata } from './metadata/metadata.ts';
import type { Lease, NewChunk, StagedChunk } from './namespace/chunk-records.ts';
import type { NewFile, Writing } from './namespace/files.ts';
import type { Datanodes } from './replicas/datanodes.ts';
import type { Trash } from './trash.ts';

type WriteCall = 'allocate' | 'reroute' | 'renew' | 'release' | 'commit' | 'truncate' | 'publish';

/** Leases expire by ticks, not by the clock, so none expires just because the master stalled. */
const LEASE_TICKS = LEASE_MS / HEARTBEAT_MS;

/** How data enters the filesystem: chunks are staged under a lease, then committed as files. */
export class Writes {
  readonly #metadata: Metadata;
  readonly #datanodes: Datanodes;
  readonly #trash: Trash;
  readonly #tickets: Tickets;
  /** After a restart, every lease gets its full time again. */
  readonly #leases = new Map<string, Lease & { ticksLeft: number }>();

  constructor(metadata: Metadata, datanodes: Datanodes, trash: Trash, tickets: Tickets) {
    this.#trash = trash;
    this.#metadata = metadata;
    this.#datanodes = datanodes;
    this.#tickets = tickets;
    // A lease with no owner was the last master's own, for a merge.
    for (const lease of metadata.records.leases())
      this.#renew(lease, lease.owner ? LEASE_TICKS : 0);
  }

  readonly handlers: Pick<Handlers<NamenodeCalls>, WriteCall> = {
    allocate: async ({ lease, chunks, near, avoid }, { user: owner }) => {
      const { transactions, records } = this.#metadata;
      this.#datanodes.checkWritable();
      await this.#makeRoom(chunks);
      const places = chunks.map(({ replication, size }) =>
        this.#datanodes.place(replication, { size, avoid, near }),
      );
      const staged = await transactions.run(() => {
        transactions.afterCommit(() => this.#renew({ owner, lease }));
        return chunks.map((chunk) => records.stage({ owner, lease }, chunk));
      });
      return staged.map((chunk, index) => this.#pipeline(chunk, places[index]));
    },

    reroute: async ({ lease, chunk, count, avoid }, { user: owner }) => {
      await this.#makeRoom([this.#metadata.records.staged(chunk, { owner, lease })]);
      const staged = this.#metadata.records.staged(chunk, { owner, lease });
      const nodes = this.#datanodes.place(count, { size: staged.size, avoid, chunk });
      return this.#pipeline(staged, nodes);
    },

    renew: ({ lease }, { user: owner }) => this.#renew({ owner, lease }),

    release: ({ lease }, { user: owner }) =>
      this.#metadata.transactions.run(() => this.#release({ owner, lease })),

    commit: ({ files, release, trial, ...how }, caller) =>
      this.#change(caller, trial, () => {
        for (const { modifiedMs, ...file } of files) {
          this.#write(file, how, caller);
          if (modifiedMs !== undefined)
            this.#metadata.namespace.setAttributes(file.path, { modifiedMs }, caller);
        }
        if (release) this.#release({ owner: caller.user, lease: how.lease });
      }),

    truncate: (truncation, caller) =>
      this.#metadata.transactions.runOnce(caller, () => {
        this.#datanodes.checkWritable();
        const isDone = this.#metadata.files.truncate(truncation, caller);
        if (isDone && truncation.tail) this.#checkStored(truncation.path, [truncation.tail.chunk]);
        return isDone;
      }),

    publish: ({ lease, path, files, overwrite, trial }, caller) =>
      this.#change(caller, trial, () => {
        this.#metadata.namespace.replaceWithFolder(path, overwrite, caller);
        for (const { name, ...content } of files) {
          const file = { path: childPath(path, name), ...content };
          this.#write(file, { lease, mode: 'create', parents: name.includes('/') }, caller);
        }
      }),
  };

  /** Reclaims the chunks of writers that have gone silent. */
  async tick(): Promise<void> {
    for (const lease of this.#leases.values()) lease.ticksLeft--;
    const ended = [...this.#leases.values()].filter(({ ticksLeft }) => ticksLeft <= 0);
    await Promise.all(
      ended.map((lease) => this.#metadata.transactions.run(() => this.#release(lease))),
    );
  }

  /** The trash gives way before a write fails, or gets fewer replicas, for lack of space. */
  async #makeRoom(chunks: NewChunk[]): Promise<void> {
    const size = Math.max(...chunks.map((chunk) => chunk.size));
    const replication = Math.max(...chunks.map((chunk) => chunk.replication));
    if (!this.#datanodes.lacksRoom(replication, size)) return;
    await this.#trash.giveWay(chunks.reduce((sum, chunk) => sum + chunk.size * replication, 0));
  }

  #change(caller: Caller, trial: boolean, apply: () => void): Promise<void> {
    const { transactions } = this.#metadata;
    const guarded = (): void => {
      this.#datanodes.checkWritable();
      apply();
    };
    return trial ? transactions.dryRun(guarded) : transactions.runOnce(caller, guarded);
  }

  #write(file: NewFile, how: Writing, who: Identity): void {
    this.#metadata.files.write(file, how, who);
    this.#checkStored(file.path, file.chunks);
  }

  /** A node tells us of a replica before it tells the writer, but on another connection. */
  #checkStored(path: string, chunks: ChunkRef[]): void {
    if (chunks.every(({ id }) => this.#datanodes.replicas.get(id)?.good.length)) return;
    throw new HyraxError(
      'EAGAIN',
      `\`${path}': the nodes that took its data are gone. Nothing changed; see dfs cluster status`,
    );
  }

  #renew({ owner, lease }: Lease, ticksLeft = LEASE_TICKS): void {
    this.#leases.set(`${owner} ${lease}`, { owner, lease, ticksLeft });
  }

  /** Deletes one batch of a lease's chunks. Later ticks delete the rest. */
  #release(lease: Lease): void {
    const isEmpty = this.#metadata.records.deleteSomeOf(lease);
    this.#metadata.transactions.afterCommit(() => {
      if (isEmpty) this.#leases.delete(`${lease.owner} ${lease.lease}`);
      else this.#renew(lease, 0);
    });
  }

  #pipeline({ id, size, checksum }: StagedChunk, nodes: NodeAddress[]): Pipeline {
    const grant = { may: 'write', chunk: id, size, checksum, nodes } as const;
    return { id, nodes, ticket: this.#tickets.issue(grant, TICKET_MS) };
  }
}
