import { join } from 'node:path';
import type { Logger } from 'pino';
import type { World } from '../base/world.ts';
import type { AdminCalls } from '../protocol/admin-calls.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Caller, Handlers } from '../protocol/rpc.ts';
import type { NodeInfo } from '../protocol/storage.ts';
import type { Tickets } from '../protocol/tickets.ts';
import { Administration } from './administration.ts';
import { type BackupChannel, Backups } from './backups/backups.ts';
import { fsck } from './health/fsck.ts';
import { countFaults } from './health/health.ts';
import { Metadata } from './metadata/metadata.ts';
import { DATABASE_FILE } from './metadata/schema.ts';
import { homeOf } from './namespace/namespace.ts';
import { type DatanodeChannel, Datanodes } from './replicas/datanodes.ts';
import { Writes } from './writes.ts';

const TICKS_BETWEEN_SWEEPS = 20;

export interface NamenodeOptions {
  dir: string;
  /** The administrator's name, if the filesystem is new. */
  initialAdmin: string;
  chunkSize: number;
  replication: number;
  deadAfterMs: number;
  backupEveryMs: number;
  tickets: Tickets;
  world: World;
  log: Logger;
}

/** Puts the namenode's parts together, and answers its calls. */
export class Namenode {
  readonly metadata: Metadata;
  readonly datanodes: Datanodes;
  readonly backups: Backups;
  readonly handlers: Handlers<NamenodeCalls>;
  readonly adminHandlers: Handlers<AdminCalls>;
  readonly #writes: Writes;
  readonly #administration: Administration;
  readonly #log: Logger;
  #ticks = 0;
  #isCollecting = false;

  constructor(options: NamenodeOptions) {
    const { dir, initialAdmin, deadAfterMs, backupEveryMs: everyMs, tickets, world, log } = options;
    this.#log = log;
    this.metadata = new Metadata(join(dir, DATABASE_FILE), initialAdmin, (event) =>
      this.datanodes.chunkChanged(event),
    );
    const { db, records, registry } = this.metadata;
    this.datanodes = new Datanodes({
      world,
      deadAfterMs,
      tickets,
      remembered: registry.nodes(),
      isDeleted: (chunk) => records.isDeleted(chunk),
      log: (fields, message) => log.info(fields, message),
    });
    for (const event of records.replay()) this.datanodes.chunkChanged(event);
    this.backups = new Backups({ db, dir, everyMs, nodes: this.datanodes.nodes, world, log });
    this.#writes = new Writes(this.metadata, this.datanodes, tickets);
    this.#administration = new Administration(this.metadata, this.datanodes, this.backups);
    this.handlers = this.#handlers(options);
    this.adminHandlers = this.#administration.handlers;
  }

  attach(info: NodeInfo, channels: { storage: DatanodeChannel; backups: BackupChannel }): void {
    const { transactions, registry } = this.metadata;
    // A master whose disk is full must still take its nodes back, or nothing could be read.
    transactions
      .run(() => registry.remember(info))
      .catch((err) => this.#log.error({ err }, 'cannot record a node'));
    this.datanodes.attach(info, channels.storage);
    this.backups.attach(info.id, channels.backups);
  }

  /** To be called at every heartbeat's interval. Resolves when what it began is done. */
  async tick(): Promise<void> {
    this.datanodes.tick();
    this.backups.tick();
    if (this.datanodes.safeMode === 'manual') return;
    try {
      this.#administration.tick();
      await Promise.all([this.#writes.tick(), this.#collectGarbage(), this.#sweep()]);
    } catch (err) {
      this.#log.error({ err }, 'housekeeping failed');
    }
  }

  close(): void {
    this.metadata.db.close();
  }

  #handlers({ dir, chunkSize, replication }: NamenodeOptions): Handlers<NamenodeCalls> {
    const { metadata, datanodes } = this;
    const { namespace, files, transactions } = metadata;
    const change = (caller: Caller, apply: () => void): Promise<void> =>
      transactions.runOnce(caller, () => {
        datanodes.checkWritable();
        apply();
      });
    return {
      ...this.#writes.handlers,
      session: (_, { user, admin }) => ({
        user,
        admin,
        home: homeOf(user),
        chunkSize,
        replication,
      }),
      stat: ({ path }, who) => namespace.stat(path, who),
      access: ({ path, rights }, who) => namespace.checkAccess(path, rights, who),
      list: ({ path, after }, who) => namespace.list(path, after, who),
      open: ({ paths }, who) => paths.map((path) => files.open(path, who)),
      locate: ({ chunks }, who) =>
        chunks.map((chunk) => {
          if (!files.checkReadable(chunk, who)) return null;
          if (!datanodes.replicas.get(chunk)?.good.length) datanodes.checkStarted();
          return datanodes.locate(chunk);
        }),
      mkdir: ({ path, parents }, who) => change(who, () => namespace.mkdir(path, parents, who)),
      rename: ({ from, to, overwrite }, who) =>
        change(who, () => namespace.rename(from, to, overwrite, who)),
      remove: ({ path, recursive }, who) =>
        change(who, () => namespace.remove(path, recursive, who)),
      setAttributes: ({ changes }, who) =>
        change(who, () => {
          for (const { path, ...attributes } of changes)
            namespace.setAttributes(path, attributes, who);
        }),
      concat: ({ path, sources }, who) => change(who, () => files.concat(path, sources, who)),
      fsck: (request, who) => {
        datanodes.checkStarted();
        return fsck(metadata, datanodes, request, who);
      },
      cluster: () => ({
        master: { pid: process.pid, dir },
        safeMode: datanodes.safeMode,
        nodes: datanodes.status(),
      }),
      health: () => countFaults(metadata, datanodes),
    };
  }

  async #collectGarbage(): Promise<void> {
    const { garbage, transactions } = this.metadata;
    if (this.#isCollecting) return;
    this.#isCollecting = true;
    try {
      while (!garbage.isEmpty && this.datanodes.safeMode !== 'manual') {
        await transactions.run(() => garbage.collect());
      }
    } finally {
      this.#isCollecting = false;
    }
  }

  async #sweep(): Promise<void> {
    if (++this.#ticks % TICKS_BETWEEN_SWEEPS !== 0) return;
    const { transactions, records } = this.metadata;
    await transactions.run(() => {
      records.forgetOldTombstones();
      transactions.forgetOldRequests();
    });
  }
}
