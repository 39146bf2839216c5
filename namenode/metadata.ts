import { randomUUID } from 'node:crypto';
import type { Identity } from '../protocol/rpc.ts';
import { type Database, openDatabase } from '../protocol/sqlite.ts';
import { ChunkRecords } from './chunk-records.ts';
import { Files } from './files.ts';
import { Garbage } from './garbage.ts';
import { Inodes } from './inodes.ts';
import { Namespace } from './namespace.ts';
import { Registry } from './registry.ts';
import type { ChunkEvent } from './repair-events.ts';
import { MIGRATIONS } from './schema.ts';
import { TokenRecords } from './token-records.ts';
import { Transactions } from './transactions.ts';
import { Tree } from './tree.ts';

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
  constructor(path: string, founder: string, onChunk: (event: ChunkEvent) => void) {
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
    this.admin = { user: this.registry.get('superuser') ?? founder, admin: true, superuser: true };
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
