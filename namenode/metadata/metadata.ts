import { randomUUID } from 'node:crypto';
import { type Database, openDatabase } from '../../base/disk/sqlite.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkEvent } from '../chunk-events.ts';
import { ChunkRecords } from '../namespace/chunk-records.ts';
import { Files } from '../namespace/files.ts';
import { Garbage } from '../namespace/garbage.ts';
import { Inodes } from '../namespace/inodes.ts';
import { Namespace } from '../namespace/namespace.ts';
import { Tree } from '../namespace/tree.ts';
import { Registry } from './registry.ts';
import { MIGRATIONS } from './schema.ts';
import { TokenRecords } from './token-records.ts';
import { Transactions } from './transactions.ts';

/** All that the namenode keeps on disk: one database, and the classes that each own a part of it. */
export class Metadata {
  readonly db: Database;
  readonly transactions: Transactions;
  readonly registry: Registry;
  readonly tokens: TokenRecords;
  readonly records: ChunkRecords;
  readonly garbage: Garbage;
  readonly inodes: Inodes;
  readonly tree: Tree;
  readonly namespace: Namespace;
  readonly files: Files;
  readonly clusterId: string;
  /** The holder of the cluster's secret. The name stays, whoever runs the master later. */
  readonly admin: Identity;

  /** Makes an empty filesystem if there is none. `onChunk` hears of changes once they are durable. */
  constructor(path: string, initialAdmin: string, onChunk: (event: ChunkEvent) => void) {
    const db = openDatabase(path, MIGRATIONS);
    const inodes = new Inodes(db);
    this.db = db;
    this.inodes = inodes;
    this.transactions = new Transactions(db);
    this.registry = new Registry(db);
    this.tokens = new TokenRecords(db);
    this.records = new ChunkRecords(db, (event) =>
      this.transactions.afterCommit(() => onChunk(event)),
    );
    this.garbage = new Garbage(inodes, this.records);
    this.tree = new Tree(inodes, this.garbage);
    this.namespace = new Namespace(this.tree, inodes, this.records);
    this.files = new Files(this.tree, inodes, this.records, this.garbage);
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
    this.tree.createRoot(this.admin.user);
    this.namespace.makeHome(this.admin.user, this.admin);
    return clusterId;
  }
}
