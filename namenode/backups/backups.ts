import { randomUUID } from 'node:crypto';
import { createReadStream, mkdirSync, rmSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Logger } from 'pino';
import {
  type BackupCommand,
  type BackupMessage,
  encodeBackupHeader,
  saveBackup,
} from '../../base/disk/backup-file.ts';
import { copyDatabase } from '../../base/disk/database-copy.ts';
import type { Database } from '../../base/disk/sqlite.ts';
import type { Channel } from '../../base/http/link.ts';
import type { World } from '../../base/world.ts';
import type { BackupStatus } from '../../protocol/admin-calls.ts';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import type { NodeId } from '../../protocol/storage.ts';
import type { Node, Nodes } from '../replicas/liveness.ts';
import { isServing } from '../replicas/placement.ts';

export type BackupChannel = Channel<BackupCommand, BackupMessage>;

/** How many nodes keep a copy of each backup. */
const KEEPERS = 3;
/** Backups are spaced out so that making them takes at most this share of the time. */
const TIME_SHARE = 0.05;
const LATEST = 'latest';

interface Keeper {
  channel: BackupChannel;
  state: { kind: 'idle' } | { kind: 'fetching' } | { kind: 'kept' | 'failed'; madeMs: number };
}

export interface BackupsOptions {
  db: Database;
  /** Resolves when the changes that are under way have been made. */
  settle(): Promise<void>;
  dir: string;
  everyMs: number;
  nodes: Nodes;
  world: World;
  log: Logger;
}

/** Copies the live database now and then, and has a few nodes keep the copy. */
export class Backups {
  readonly #options: BackupsOptions;
  readonly #folder: string;
  readonly #keepers = new Map<NodeId, Keeper>();
  readonly #countChanges: () => number;
  #latest: { madeMs: number; changes: number } | undefined;
  #dueMs: number;
  #isRequested = false;
  #isMaking = false;
  #failure: string | undefined;

  constructor(options: BackupsOptions) {
    this.#options = options;
    this.#folder = join(options.dir, 'outgoing-backup');
    rmSync(this.#folder, { recursive: true, force: true });
    mkdirSync(this.#folder);
    const changes = options.db.prepare<[], number>('SELECT total_changes()').pluck();
    this.#countChanges = () => changes.get() as number;
    this.#dueMs = options.world.now() + options.everyMs;
  }

  attach(node: NodeId, channel: BackupChannel): void {
    const keeper: Keeper = { channel, state: { kind: 'idle' } };
    this.#keepers.set(node, keeper);
    channel.listen({
      message: (message) => {
        if (message.kind === 'failed') {
          this.#options.log.warn({ node, ...message }, 'a node could not keep the backup');
        }
        keeper.state = { madeMs: this.#latest?.madeMs ?? 0, ...message };
        this.#offer();
      },
      closed: () => this.#keepers.delete(node),
    });
  }

  /** Has a backup made that holds every change so far, however recent the last one is. */
  request(): void {
    this.#isRequested = true;
    this.tick();
  }

  tick(): void {
    this.#offer();
    const isDue =
      this.#options.world.now() >= this.#dueMs && this.#countChanges() !== this.#latest?.changes;
    if (!this.#isMaking && (this.#isRequested || isDue)) void this.#make();
  }

  /** The newest backup. It stays whole for its reader even if a newer one takes its place. */
  async read(): Promise<Readable> {
    if (!this.#latest) throw new HyraxError('ENOENT', 'no backup has been made since the start');
    return (await open(join(this.#folder, LATEST))).createReadStream({ highWaterMark: IO_BYTES });
  }

  status(): BackupStatus {
    const keepers = [...this.#keepers];
    const isFetching = keepers.some(([, { state }]) => state.kind === 'fetching');
    const nodes = keepers.filter(([, keeper]) => this.#has(keeper, 'kept')).map(([node]) => node);
    return {
      isBusy: this.#isRequested || this.#isMaking || isFetching,
      failure: this.#failure,
      latest: this.#latest && { madeMs: this.#latest.madeMs, nodes: nodes.sort() },
    };
  }

  async #make(): Promise<void> {
    const { db, settle, world, everyMs, log } = this.#options;
    const copy = join(this.#folder, `${randomUUID()}.db`);
    const startMs = world.now();
    this.#isRequested = false;
    this.#isMaking = true;
    try {
      await settle();
      const latest = { madeMs: Date.now(), changes: this.#countChanges() };
      await copyDatabase(db.name, copy);
      await saveBackup(packed(copy, latest.madeMs), this.#folder, () => LATEST);
      this.#latest = latest;
      this.#failure = undefined;
    } catch (err) {
      this.#failure = messageOf(err);
      log.error({ err }, 'cannot make a backup');
    }
    await rm(copy, { force: true }).catch(() => {});
    this.#dueMs = startMs + Math.max(everyMs, (world.now() - startMs) / TIME_SHARE);
    this.#isMaking = false;
    this.#offer();
  }

  /** The keepers are the first nodes by name, of different racks if possible, so they can be found. */
  #offer(): void {
    if (!this.#latest) return;
    const able = [...this.#keepers]
      .filter(([, keeper]) => !this.#has(keeper, 'failed'))
      .map(([id]) => this.#options.nodes.get(id) as Node)
      .filter(isServing)
      .sort((a, b) => (a.id < b.id ? -1 : 1));
    const firstOfRacks = new Map<string, Node>();
    for (const node of able) if (!firstOfRacks.has(node.rack)) firstOfRacks.set(node.rack, node);
    for (const { id } of [...new Set([...firstOfRacks.values(), ...able])].slice(0, KEEPERS)) {
      const keeper = this.#keepers.get(id) as Keeper;
      if (keeper.state.kind === 'fetching' || this.#has(keeper, 'kept')) continue;
      keeper.state = { kind: 'fetching' };
      keeper.channel.send({ kind: 'fetch' });
    }
  }

  /** Whether a keeper's last answer was that, and was about the latest backup. */
  #has({ state }: Keeper, outcome: 'kept' | 'failed'): boolean {
    return state.kind === outcome && state.madeMs === this.#latest?.madeMs;
  }
}

async function* packed(database: string, madeMs: number): AsyncGenerator<Buffer> {
  yield encodeBackupHeader(madeMs);
  const source = createReadStream(database, { highWaterMark: IO_BYTES });
  // A failure of either stream reaches the reader of the last.
  yield* pipeline(source, createGzip({ level: 1, chunkSize: IO_BYTES }), () => {});
}
