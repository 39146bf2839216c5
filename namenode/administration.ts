import { KeyedMutex } from '../base/concurrency.ts';
import { counted } from '../base/units.ts';
import type { AdminCalls } from '../protocol/admin-calls.ts';
import { HyraxError } from '../protocol/errors.ts';
import type { Handlers } from '../protocol/rpc.ts';
import type { Membership, NodeId } from '../protocol/storage.ts';
import type { Backups } from './backups/backups.ts';
import type { Metadata } from './metadata/metadata.ts';
import type { Datanodes } from './replicas/datanodes.ts';

/** Answers the administrator's calls. */
export class Administration {
  readonly #metadata: Metadata;
  readonly #datanodes: Datanodes;
  readonly #backups: Backups;
  /** One change at a time, since each is judged by those before it. */
  readonly #memberships = new KeyedMutex<void>();

  constructor(metadata: Metadata, datanodes: Datanodes, backups: Backups) {
    this.#metadata = metadata;
    this.#datanodes = datanodes;
    this.#backups = backups;
    if (metadata.registry.get('safeMode') === 'on') datanodes.setSafeMode(true);
  }

  readonly handlers: Handlers<AdminCalls> = {
    createToken: ({ hash, ...rights }, caller) => {
      const { transactions, namespace, tokens, admin } = this.#metadata;
      return transactions.runOnce(caller, () => {
        this.#datanodes.checkWritable();
        if (rights.user === admin.user) {
          throw new HyraxError(
            'EINVAL',
            `${admin.user} is the administrator, whose token is the cluster's secret. Choose another name`,
          );
        }
        namespace.makeHome(rights.user, admin);
        return tokens.add(hash, rights);
      });
    },

    listTokens: () => this.#metadata.tokens.all(),

    revokeToken: async ({ id }, caller) => {
      await this.#metadata.transactions.runOnce(caller, () => this.#metadata.tokens.revoke(id));
      // A restore from an older backup learns of the revocation from this one.
      this.#backups.request();
    },

    setSafeMode: async ({ on }) => {
      const { transactions, registry } = this.#metadata;
      await transactions.run(() => {
        registry.set('safeMode', on ? 'on' : 'off');
        transactions.afterCommit(() => this.#datanodes.setSafeMode(on));
      });
    },

    decommission: ({ node, cancel }) =>
      this.#memberships.run(undefined, async () => {
        this.#datanodes.checkWritable();
        const membership = this.#datanodes.nodes.get(node)?.membership;
        if (!membership) {
          throw new HyraxError('ENOENT', `the cluster has no node "${node}". See dfs report`);
        }
        if (cancel === (membership === 'member')) return;
        if (!cancel) this.#checkRoomWithout(node);
        await this.#setMembership(node, cancel ? 'member' : 'decommissioning');
      }),

    balance: ({ plan }) => {
      this.#datanodes.checkWritable();
      this.#datanodes.checkStarted();
      return this.#datanodes.balance(plan);
    },

    backup: ({ start }) => {
      if (start) this.#backups.request();
      return this.#backups.status();
    },
  };

  tick(): Promise<void> {
    return this.#memberships.run(undefined, async () => {
      for (const node of this.#datanodes.drained())
        await this.#setMembership(node, 'decommissioned');
    });
  }

  #setMembership(node: NodeId, to: Membership): Promise<void> {
    const { registry, transactions } = this.#metadata;
    return transactions.run(() => {
      registry.setMembership(node, to);
      transactions.afterCommit(() => this.#datanodes.setMembership(node, to));
    });
  }

  /** Refuses a decommissioning that could never end. */
  #checkRoomWithout(node: NodeId): void {
    const { nodes, replicas } = this.#datanodes;
    this.#datanodes.checkStarted();
    const others = [...nodes.values()].filter(
      ({ id, membership, state }) => id !== node && membership === 'member' && state !== 'dead',
    ).length;
    let wanted = 0;
    for (const [, held] of replicas.entries()) wanted = Math.max(wanted, held.wanted);
    if (wanted <= others) return;
    throw new HyraxError(
      'EINVAL',
      `that would leave ${counted(others, 'node')}, and some files ask for ${counted(wanted, 'replica')}. Add a node first, or ask for fewer with dfs setrep. Files in snapshots and in the trash count too`,
    );
  }
}
