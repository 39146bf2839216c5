import { randomUUID } from 'node:crypto';
import type { Commit } from '../../base/disk/group-commit.ts';
import type { Database } from '../../base/disk/sqlite.ts';
import { DEFAULT_KEEP_REMOVED_MS } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkEvent } from '../chunk-events.ts';
import { ChunkRecords } from '../namespace/chunk-records.ts';
import { Files, type GrowthListener } from '../namespace/files.ts';
import { Garbage } from '../namespace/garbage.ts';
import { Inodes } from '../namespace/inodes.ts';
import { Namespace } from '../namespace/namespace.ts';
import { TrashRecords } from '../namespace/trash-records.ts';
import { Tree } from '../namespace/tree.ts';
import { Registry } from './registry.ts';
import { TokenRecords } from './token-records.ts';
import { Transactions } from './transactions.ts';

export interface MetadataOptions {
  /** The administrator's name, if the filesystem is new. */
  initialAdmin: string;
  /** By default, as is stored. */
  keepRemovedMs?: number;
  keepMergedMs?: number;
  commit: Commit<ChunkEvent>;
  /** Hears of changes once they are durable. */
  onGrowth?: GrowthListener;
}

/** All that the namenode keeps on disk: one database, and the classes that each own a part of it. */
export class Metadata {
  readonly db: Database;
  readonly transactions: Transactions;
  readonly registry: Registry;
  readonly tokens: TokenRecords;
  readonly records: ChunkRecords;
  readonly garbage: Garbage;
  readonly trash: TrashRecords;
  readonly inodes: Inodes;
  readonly tree: Tree;
  readonly namespace: Namespace;
  readonly files: Files;
  readonly clusterId: string;
  /** The holder of the cluster's secret. The name stays, whoever runs the master later. */
  readonly admin: Identity;

  /** Makes an empty filesystem if there is none. */
  constructor(db: Database, options: MetadataOptions) {
    const { initialAdmin, commit, onGrowth, keepMergedMs: mergedMs = 0 } = options;
    const inodes = new Inodes(db);
    const commitAndForget: Commit<ChunkEvent> = (batch, done) =>
      commit(batch, (error) => {
        inodes.forgetFolders();
        done(error);
      });
    const transactions = new Transactions(db, commitAndForget, (apply) =>
      inodes.usage.enforcing(apply, (folder) => this.tree.pathTo(folder)),
    );
    this.db = db;
    this.inodes = inodes;
    this.transactions = transactions;
    this.registry = new Registry(db);
    this.tokens = new TokenRecords(db);
    this.records = new ChunkRecords(db, (event) => transactions.note(event));
    this.garbage = new Garbage(inodes, this.records);
    // A filesystem that was made before there was a trash has none until it is asked for.
    const unset = this.registry.get('clusterId') === undefined ? DEFAULT_KEEP_REMOVED_MS : 0;
    const removedMs = options.keepRemovedMs ?? Number(this.registry.get('keepRemovedMs') ?? unset);
    this.trash = new TrashRecords(db, inodes, this.garbage, { removedMs, mergedMs });
    this.tree = new Tree(inodes, this.garbage, this.trash);
    this.namespace = new Namespace(this.tree, inodes, this.records);
    this.files = new Files(this.tree, inodes, this.records, this.trash, (...growth) =>
      transactions.afterCommit(() => onGrowth?.(...growth)),
    );
    this.admin = {
      user: this.registry.get('superuser') ?? initialAdmin,
      admin: true,
      superuser: true,
    };
    this.clusterId = this.registry.get('clusterId') ?? db.transaction(() => this.#format())();
  }

  #format(): string {
    const clusterId = randomUUID();
    this.registry.set('clusterId', clusterId);
    this.registry.set('superuser', this.admin.user);
    this.registry.set('keepRemovedMs', String(this.trash.retention.removedMs));
    this.tree.createRoot(this.admin.user);
    this.namespace.makeHome(this.admin.user, this.admin);
    return clusterId;
  }
}
