import { HyraxError } from '../protocol/errors.ts';
import { LEASE_MS, TICKET_MS } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import { childPath } from '../protocol/paths.ts';
import type { Handlers, Identity } from '../protocol/rpc.ts';
import type { ChunkId, NodeAddress, Pipeline } from '../protocol/storage.ts';
import type { Tickets } from '../protocol/tickets.ts';
import type { World } from '../protocol/world.ts';
import type { ChunkRecords } from './chunk-records.ts';
import type { Datanodes } from './datanodes.ts';
import type { Namespace, NewFile } from './namespace.ts';
import type { Transactions } from './transactions.ts';

type WriteCall = 'allocate' | 'reroute' | 'renew' | 'release' | 'commit' | 'publish';

export interface WritesOptions {
  world: World;
  transactions: Transactions;
  namespace: Namespace;
  records: ChunkRecords;
  datanodes: Datanodes;
  tickets: Tickets;
}

/** How data enters the filesystem: chunks are staged under a lease, then committed as files. */
export class Writes {
  readonly #parts: WritesOptions;
  /** When each lease runs out. After a restart, every lease gets its full time again. */
  readonly #expiries = new Map<string, number>();

  constructor(parts: WritesOptions) {
    this.#parts = parts;
    for (const lease of parts.records.leases()) this.#renew(lease);
  }

  readonly handlers: Pick<Handlers<NamenodeCalls>, WriteCall> = {
    allocate: async ({ lease, replications, near, avoid }) => {
      const { datanodes, transactions, records } = this.#parts;
      const places = replications.map((count) => datanodes.place(count, { avoid, near }));
      this.#renew(lease);
      const ids = await transactions.run(() => places.map(() => records.stage(lease)));
      return ids.map((id, index) => this.#pipeline(id, places[index]));
    },

    reroute: ({ lease, chunk, count, avoid }) => {
      this.#parts.records.checkStaged(chunk, lease);
      return this.#pipeline(chunk, this.#parts.datanodes.place(count, { avoid, chunk }));
    },

    renew: ({ lease }) => this.#renew(lease),

    release: ({ lease }) => this.#parts.transactions.run(() => this.#release(lease)),

    commit: ({ files, release, ...how }, caller) =>
      this.#parts.transactions.runOnce(caller, () => {
        for (const file of files) this.#write(file, how, caller);
        if (release) this.#release(how.lease);
      }),

    publish: ({ lease, path, files, overwrite, trial }, caller) => {
      const { transactions, namespace } = this.#parts;
      const publish = (): void => {
        namespace.replaceWithFolder(path, overwrite, caller);
        for (const { name, ...content } of files) {
          const file = { path: childPath(path, name), ...content };
          this.#write(file, { lease, mode: 'create', parents: false }, caller);
        }
      };
      return trial ? transactions.rehearse(publish) : transactions.runOnce(caller, publish);
    },
  };

  /** Reclaims the chunks of writers that have gone silent. Runs inside a transaction. */
  expireLeases(): void {
    const now = this.#parts.world.now();
    for (const [lease, expiresMs] of this.#expiries) if (expiresMs < now) this.#release(lease);
  }

  #write(file: NewFile, how: Parameters<Namespace['write']>[1], who: Identity): void {
    this.#parts.namespace.write(file, how, who);
    // A node tells us of a replica before it tells the writer, but on another connection.
    if (!file.chunks.every(({ id }) => this.#parts.datanodes.hasReplica(id))) {
      throw new HyraxError(
        'EAGAIN',
        `\`${file.path}': the nodes that took its data are gone. Nothing changed; see dfs cluster status`,
      );
    }
  }

  #renew(lease: string): void {
    this.#expiries.set(lease, this.#parts.world.now() + LEASE_MS);
  }

  #release(lease: string): void {
    this.#parts.records.deleteLease(lease);
    this.#parts.transactions.afterCommit(() => this.#expiries.delete(lease));
  }

  #pipeline(id: ChunkId, nodes: NodeAddress[]): Pipeline {
    const ticket = this.#parts.tickets.issue({ may: 'write', chunk: id, nodes }, TICKET_MS);
    return { id, nodes, ticket };
  }
}
