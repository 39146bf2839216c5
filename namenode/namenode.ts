import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { HEARTBEAT_MS } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Handlers, Identity } from '../protocol/rpc.ts';
import { type Database, openDatabase } from '../protocol/sqlite.ts';
import type { NodeInfo } from '../protocol/storage.ts';
import type { Tickets } from '../protocol/tickets.ts';
import { realWorld } from '../protocol/world.ts';
import { ChunkRecords } from './chunk-records.ts';
import { type DatanodeChannel, Datanodes, starting } from './datanodes.ts';
import { fsck } from './fsck.ts';
import { Inodes } from './inodes.ts';
import { Namespace } from './namespace.ts';
import { MIGRATIONS } from './schema.ts';
import { Transactions } from './transactions.ts';
import { Writes } from './writes.ts';

const HOUSEKEEPING_MS = 10_000;

export interface NamenodeOptions {
  dir: string;
  admin: Identity;
  chunkSize: number;
  replication: number;
  deadAfterMs: number;
  tickets: Tickets;
  log: Logger;
}

/** Puts the namenode's parts together, and answers its calls. */
export class Namenode {
  readonly clusterId: string;
  readonly datanodes: Datanodes;
  readonly handlers: Handlers<NamenodeCalls>;
  readonly transactions: Transactions;
  readonly #db: Database;
  readonly #timers: NodeJS.Timeout[];

  constructor({ dir, admin, chunkSize, replication, deadAfterMs, tickets, log }: NamenodeOptions) {
    const db = openDatabase(join(dir, 'namenode.db'), MIGRATIONS);
    const transactions = new Transactions(db);
    const records: ChunkRecords = new ChunkRecords(db, (event) =>
      transactions.afterCommit(() => datanodes.chunkChanged(event)),
    );
    const namespace = new Namespace(new Inodes(db), records);
    const datanodes = new Datanodes({
      world: realWorld,
      deadAfterMs,
      remembered: rememberedNodes(db),
      records,
      tickets,
      log: (fields, message) => log.info(fields, message),
    });
    for (const { id, wanted } of records.all()) {
      datanodes.chunkChanged({ kind: 'wanted', chunk: id, replicas: wanted });
    }
    const parts = { world: realWorld, transactions, namespace, records, datanodes, tickets };
    const writes = new Writes(parts);

    this.#db = db;
    this.clusterId = clusterIdOf(db) ?? format(db, namespace, admin);
    this.datanodes = datanodes;
    this.transactions = transactions;
    this.handlers = {
      ...writes.handlers,
      session: (_, { user, admin }) => ({
        user,
        admin,
        home: homeOf(user),
        chunkSize,
        replication,
      }),
      stat: ({ path }) => namespace.stat(path),
      list: ({ path, after }) => namespace.list(path, after),
      open: ({ paths }) => paths.map((path) => namespace.open(path)),
      locate: ({ chunks }) => {
        const locations = chunks.map((chunk) => datanodes.locate(chunk));
        if (datanodes.inSafeMode && locations.some((at) => at?.nodes.length === 0))
          throw starting();
        return locations;
      },
      mkdir: ({ path, parents }, caller) =>
        transactions.runOnce(caller, () => namespace.mkdir(path, parents, caller)),
      rename: ({ from, to, overwrite }, caller) =>
        transactions.runOnce(caller, () => namespace.rename(from, to, overwrite)),
      remove: ({ path, recursive }, caller) =>
        transactions.runOnce(caller, () => namespace.remove(path, recursive)),
      fsck: ({ path, everyFile }) => {
        if (datanodes.inSafeMode) throw starting();
        return fsck(namespace.walk(path), datanodes, everyFile);
      },
      cluster: () => ({ master: { pid: process.pid, dir }, nodes: datanodes.status() }),
    };

    const keepHouse = (): void => {
      writes.expireLeases();
      records.forgetOldTombstones();
      transactions.forgetOldRequests();
    };
    this.#timers = [
      setInterval(() => datanodes.tick(), HEARTBEAT_MS),
      setInterval(() => {
        transactions.run(keepHouse).catch((err) => log.error({ err }, 'housekeeping failed'));
      }, HOUSEKEEPING_MS),
    ];
  }

  attach(info: NodeInfo, channel: DatanodeChannel): void {
    this.#db
      .prepare('INSERT OR REPLACE INTO nodes VALUES (?, ?)')
      .run(info.id, JSON.stringify(info));
    this.datanodes.attach(info, channel);
  }

  close(): void {
    this.#timers.forEach(clearInterval);
    this.#db.close();
  }
}

function homeOf(user: string): string {
  return `/user/${user}`;
}

function rememberedNodes(db: Database): NodeInfo[] {
  const rows = db.prepare<[], string>('SELECT info FROM nodes').pluck().all();
  return rows.map((info) => JSON.parse(info) as NodeInfo);
}

function clusterIdOf(db: Database): string | undefined {
  return db
    .prepare<[], string>("SELECT value FROM settings WHERE name = 'clusterId'")
    .pluck()
    .get();
}

/** Makes an empty filesystem, and returns its new id. */
function format(db: Database, namespace: Namespace, admin: Identity): string {
  const clusterId = randomUUID();
  db.transaction(() => {
    db.prepare("INSERT INTO settings VALUES ('clusterId', ?)").run(clusterId);
    namespace.createRoot(admin);
    namespace.mkdir(homeOf(admin.user), true, admin);
  })();
  return clusterId;
}
