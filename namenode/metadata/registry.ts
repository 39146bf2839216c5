import type { Database } from '../../base/disk/sqlite.ts';
import type { Membership, NodeId, NodeInfo } from '../../protocol/storage.ts';
import type { RememberedNode } from '../replicas/liveness.ts';

type Setting = 'clusterId' | 'superuser' | 'safeMode' | 'keepRemovedMs';

/** What the master remembers of the cluster itself: its settings and its nodes. */
export class Registry {
  readonly #sql;

  constructor(db: Database) {
    this.#sql = {
      get: db.prepare<[Setting], string>('SELECT value FROM settings WHERE name = ?').pluck(),
      set: db.prepare('INSERT OR REPLACE INTO settings VALUES (?, ?)'),
      nodes: db.prepare<[], { info: string; membership: Membership }>('SELECT * FROM nodes'),
      remember: db.prepare(
        "INSERT INTO nodes VALUES (?, ?, 'member') ON CONFLICT DO UPDATE SET info = excluded.info",
      ),
      setMembership: db.prepare('UPDATE nodes SET membership = ? WHERE id = ?'),
    };
  }

  get(name: Setting): string | undefined {
    return this.#sql.get.get(name);
  }

  set(name: Setting, value: string): void {
    this.#sql.set.run(name, value);
  }

  nodes(): RememberedNode[] {
    return this.#sql.nodes
      .all()
      .map(({ info, membership }) => ({ info: JSON.parse(info) as NodeInfo, membership }));
  }

  remember(info: NodeInfo): void {
    this.#sql.remember.run(info.id, JSON.stringify(info));
  }

  setMembership(node: NodeId, membership: Membership): void {
    this.#sql.setMembership.run(membership, node);
  }
}
