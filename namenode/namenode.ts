import type { Logger } from 'pino';
import { commitAlone } from '../base/disk/group-commit.ts';
import type { AdminCalls } from '../protocol/admin-calls.ts';
import { codeOf } from '../protocol/errors.ts';
import type { MasterStatus } from '../protocol/masters.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Caller, Handlers } from '../protocol/rpc.ts';
import type { NodeInfo } from '../protocol/storage.ts';
import { Administration } from './administration.ts';
import { type BackupChannel, Backups } from './backups/backups.ts';
import type { ChunkEvent } from './chunk-events.ts';
import { fsck } from './health/fsck.ts';
import { countFaults } from './health/health.ts';
import { Merger } from './merging/merger.ts';
import { Metadata } from './metadata/metadata.ts';
import { homeOf } from './namespace/namespace.ts';
import type { Datanodes } from './replicas/datanodes.ts';
import type { Replicas } from './replicas/replica-map.ts';
import { Snapshots } from './snapshots/snapshots.ts';
import { NamenodeState, type StateOptions } from './state.ts';
import { Trash } from './trash.ts';
import { Writes } from './writes.ts';

const TICKS_BETWEEN_SWEEPS = 20;
/** Even with no trash, merged chunks are kept until newer backups are sure to have been made. */
const BACKUPS_THAT_OUTLIVE_A_MERGE = 10;

export interface NamenodeOptions extends StateOptions {
  chunkSize: number;
  replication: number;
  backupEveryMs: number;
  masters(): MasterStatus[];
}

/** Puts the namenode's parts together, and answers its calls. */
export class Namenode {
  readonly metadata: Metadata;
  readonly datanodes: Datanodes;
  readonly backups: Backups;
  readonly handlers: Handlers<NamenodeCalls>;
  readonly adminHandlers: Handlers<AdminCalls>;
  readonly #writes: Writes;
  readonly #trash: Trash;
  readonly #snapshots: Snapshots;
  readonly #merger: Merger;
  readonly #administration: Administration;
  readonly #log: Logger;
  /** The background jobs that an earlier tick began, and that have not ended. */
  readonly #busy = new Set<string>();
  #ticks = 0;

  constructor(
    options: NamenodeOptions,
    { db, datanodes } = new NamenodeState(options),
    commit = commitAlone(db, (event: ChunkEvent) => datanodes.chunkChanged(event)),
  ) {
    const { dir, keepRemovedMs, backupEveryMs: everyMs, tickets, world, log } = options;
    this.#log = log;
    this.datanodes = datanodes;
    this.metadata = new Metadata(db, {
      ...options,
      commit,
      keepMergedMs: BACKUPS_THAT_OUTLIVE_A_MERGE * everyMs,
      onGrowth: (...growth) => this.#merger.noteGrowth(...growth),
    });
    const { registry, transactions } = this.metadata;
    if (keepRemovedMs !== undefined && String(keepRemovedMs) !== registry.get('keepRemovedMs')) {
      this.#record('--keep-removed', () => registry.set('keepRemovedMs', String(keepRemovedMs)));
    }
    const settle = () => transactions.run(() => {});
    this.backups = new Backups({ db, settle, dir, everyMs, nodes: datanodes.nodes, world, log });
    this.#trash = new Trash(this.metadata, this.datanodes);
    this.#snapshots = new Snapshots(this.metadata, this.datanodes);
    this.#merger = new Merger(this.metadata, this.datanodes, this.backups);
    this.#writes = new Writes(this.metadata, this.datanodes, this.#trash, tickets);
    this.#administration = new Administration(this.metadata, this.datanodes, this.backups);
    this.handlers = this.#handlers(options);
    this.adminHandlers = this.#administration.handlers;
  }

  attach(info: NodeInfo, backups: BackupChannel): void {
    this.#record('a node', () => this.metadata.registry.remember(info));
    this.backups.attach(info.id, backups);
  }

  /** To be called at every heartbeat's interval. Resolves when what it began is done. */
  async tick(): Promise<void> {
    this.datanodes.tick();
    this.backups.tick();
    if (this.datanodes.safeMode === 'manual') return;
    const jobs: Record<string, () => unknown> = {
      decommissioning: () => this.#administration.tick(),
      leases: () => this.#writes.tick(),
      trash: () => this.#trash.tick(),
      snapshots: () => this.#snapshots.tick(),
      merging: () => this.#merger.tick(),
      garbage: () => this.#collectGarbage(),
      sweep: () => this.#sweep(),
    };
    await Promise.all(Object.entries(jobs).map(([job, run]) => this.#unlessBusy(job, run)));
  }

  close(): void {
    this.metadata.db.close();
  }

  #handlers({ dir, chunkSize, replication, masters }: NamenodeOptions): Handlers<NamenodeCalls> {
    const { metadata, datanodes } = this;
    const { namespace, files, transactions } = metadata;
    const change = (caller: Caller, apply: () => void): Promise<void> =>
      transactions.runOnce(caller, () => {
        datanodes.checkWritable();
        apply();
      });
    return {
      ...this.#writes.handlers,
      ...this.#trash.handlers,
      ...this.#snapshots.handlers,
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
          const found = files.findReadable(chunk, who);
          if (!found) return null;
          const { good, size } = datanodes.replicas.get(found.target) as Replicas;
          if (good.length === 0) datanodes.checkStarted();
          const location = datanodes.locate(found.target);
          if (found.target === chunk) return location;
          return { ...location, merged: { size, offset: found.offset } };
        }),
      mkdir: ({ path, parents }, who) => change(who, () => namespace.mkdir(path, parents, who)),
      rename: ({ from, to, overwrite }, who) =>
        change(who, () => namespace.rename(from, to, overwrite, who)),
      remove: ({ path, recursive, skipTrash }, who) =>
        change(who, () => namespace.remove(path, recursive, who, skipTrash)),
      usage: ({ path }, who) => namespace.usage(path, who),
      setQuotas: ({ path, ...quotas }, who) =>
        change(who, () => namespace.setQuotas(path, quotas, who)),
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
        masters: masters(),
        safeMode: datanodes.safeMode,
        nodes: datanodes.status(),
      }),
      trashTotals: () => metadata.trash.totals(),
      health: () => countFaults(metadata, datanodes),
    };
  }

  /** A master whose disk is full must still start and take its nodes back, or nothing could be read. */
  #record(what: string, change: () => void): void {
    this.metadata.transactions
      .run(change)
      .catch((err) => this.#log.error({ err }, `cannot record ${what}`));
  }

  async #unlessBusy(job: string, run: () => unknown): Promise<void> {
    if (this.#busy.has(job)) return;
    this.#busy.add(job);
    try {
      await run();
    } catch (err) {
      if (codeOf(err) !== 'ESTANDBY') this.#log.error({ err, job }, 'housekeeping failed');
    }
    this.#busy.delete(job);
  }

  async #collectGarbage(): Promise<void> {
    const { garbage, transactions } = this.metadata;
    while (!garbage.isEmpty && this.datanodes.safeMode !== 'manual') {
      await transactions.run(() => garbage.collect());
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
