// The whole production namenode, on a real database, among the storage simulator's nodes.
import { ok } from 'node:assert';
import crypto from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pino } from 'pino';
import { eventually } from '../../base/concurrency.ts';
import type { Client } from '../../client/client.ts';
import { walk } from '../../client/paths/tree.ts';
import type { ByteSource, Layout } from '../../client/upload.ts';
import { Namenode } from '../../namenode/namenode.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import { entriesOf } from '../../protocol/listing.ts';
import { type NamenodeCalls, namenodeCalls } from '../../protocol/namenode-calls.ts';
import { inProcess, type Rpc } from '../../protocol/rpc.ts';
import type { OpenFile } from '../../protocol/storage.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { seededBytes } from '../support/world.ts';
import { SimulatedCluster } from './storage-cluster.ts';

const START_MS = Date.UTC(2030, 0);
const MOST_RETRIES = 400;

export class NamespaceCluster {
  readonly cluster: SimulatedCluster;
  namenode!: Namenode;
  /** Added to the wall clock, which otherwise follows simulated time. */
  skippedMs = 0;
  /** Called before each beat. */
  onBeat = () => {};
  readonly #dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  readonly #real = { now: Date.now, randomBytes: crypto.randomBytes };
  readonly #errors: string[] = [];

  /** Until `close`, the wall clock and the ids of chunks follow from the seed too. */
  constructor(seed: number) {
    const startNamenode = (cluster: SimulatedCluster) => this.#start(cluster);
    this.cluster = new SimulatedCluster(seed, {
      nodes: 3 + (seed % 3),
      racks: 1 + (seed % 2),
      deadAfterMs: 4000,
      startNamenode,
    });
    const { world } = this.cluster.network;
    Date.now = () => START_MS + this.skippedMs + world.now();
    let drawn = 0;
    Object.assign(crypto, { randomBytes: (length: number) => seededBytes(length, ++drawn) });
    syncBuiltinESMExports();
  }

  close() {
    Date.now = this.#real.now;
    crypto.randomBytes = this.#real.randomBytes;
    syncBuiltinESMExports();
    this.namenode.close();
    rmSync(this.#dir, { recursive: true });
  }

  async beat() {
    this.onBeat();
    await this.namenode.tick();
    ok(this.#errors.length === 0, this.#errors[0]);
    this.readChunks();
    this.cluster.beat();
    this.namenode.datanodes.checkInvariants();
  }

  /** Returns the chunks that the files in the backup have. */
  async backUp() {
    const { backups, metadata } = this.namenode;
    backups.request();
    ok(await eventually(() => !backups.status().isBusy, 60_000));
    return [...this.cluster.chunks.keys()].filter((chunk) => metadata.files.isInUse(chunk));
  }

  /** Tells the simulator what the database holds, by a query that is not the namenode's. */
  readChunks() {
    const rows = this.namenode.metadata.db
      .prepare<[], { id: string; size: number; wanted: number; isCommitted: number }>(
        `SELECT c.id, c.size, max(replication) AS wanted, 1 AS isCommitted
         FROM chunks c LEFT JOIN inodes i ON i.id = c.file GROUP BY c.id
         UNION ALL SELECT id, size, replication, 0 FROM staged`,
      )
      .all();
    this.cluster.chunks.clear();
    for (const { id, size, wanted, isCommitted } of rows) {
      ok(this.namenode.datanodes.replicas.get(id)?.wanted === wanted, `${id} wants ${wanted}`);
      this.cluster.chunks.set(id, { size, wanted, isCommitted: isCommitted === 1 });
    }
  }

  /** As a client's: a call that the master puts off is made again, while time passes. */
  readonly rpc: Rpc<NamenodeCalls> = (name, args) =>
    this.#retrying(() => {
      const { handlers, metadata } = this.namenode;
      return inProcess(namenodeCalls, handlers, metadata.admin)(name, args);
    });

  /** As much of a client as the filesystem's functions use. */
  get client() {
    const { rpc: namenode } = this;
    const client = {
      namenode,
      resolve: async (path: string) => path,
      layout: async ({ chunkSize = 400, replication = 2 + (chunkSize % 2) }) => ({
        chunkSize,
        replication,
      }),
      find: (path: string) => namenode('stat', { path }).catch(() => undefined),
      open: async (path: string) => (await namenode('open', { paths: [path] }))[0],
      async *list(path: string) {
        yield* entriesOf(await namenode('list', { path }));
      },
      walk: (path: string) => walk(client, path),
      read: (file: OpenFile, start?: number, end?: number) => this.#read(file, start, end),
      upload: () => ({
        lease: 'lease',
        check: async () => {},
        write: (source: ByteSource, layout: Layout) => this.#write(source, layout),
        commit: (files: [], how: { mode: 'create' }) =>
          namenode('commit', { lease: 'lease', files, ...how }),
        release: () => namenode('release', { lease: 'lease' }),
      }),
    };
    return client as unknown as Client;
  }

  #start(cluster: SimulatedCluster) {
    this.namenode?.close();
    this.namenode = new Namenode({
      dir: this.#dir,
      initialAdmin: 'root',
      chunkSize: 400,
      replication: 3,
      deadAfterMs: 4000,
      backupEveryMs: 3_600_000,
      masters: () => [],
      tickets: new Tickets('secret'),
      world: cluster.network.world,
      log: pino({ level: 'error' }, { write: (line) => this.#errors.push(line) }),
    });
    const { db, registry } = this.namenode.metadata;
    db.pragma('synchronous = OFF');
    for (const { info } of cluster.nodes.values()) registry.remember(info);
    return this.namenode.datanodes;
  }

  async #retrying<Result>(call: () => Promise<Result>): Promise<Result> {
    for (let tries = 0; ; tries++) {
      try {
        return await call();
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') throw error;
        ok(tries < MOST_RETRIES, error as Error);
        await this.beat();
      }
    }
  }

  async #write(source: ByteSource, layout: Layout) {
    const bytes = await buffer(source as AsyncIterable<Uint8Array>);
    const chunks = [];
    for (let at = 0; at < bytes.length; at += layout.chunkSize) {
      const content = bytes.subarray(at, at + layout.chunkSize);
      chunks.push(await this.#retrying(() => this.#store(content, layout.replication)));
    }
    return { ...layout, chunks };
  }

  async #store(content: Buffer, replication: number) {
    const { cluster } = this;
    const size = content.length;
    const chunks = [{ size, replication, checksum: 0 }];
    const [{ id, nodes }] = await this.rpc('allocate', { lease: 'lease', chunks });
    cluster.contents.set(id, content);
    const reached = nodes
      .flatMap(({ id }) => cluster.nodes.get(id) ?? [])
      .filter((node) => node.isRunning);
    if (reached.length === 0) throw new HyraxError('EAGAIN', 'no node is up');
    for (const node of reached) node.storeNow(id);
    return { id, size };
  }

  /** A chunk can be read only from a disk that really has it. */
  async *#read({ chunks }: OpenFile, start = 0, end = Number.POSITIVE_INFINITY) {
    const pieces = [];
    for (const { id, size } of chunks) {
      const [location] = await this.rpc('locate', { chunks: [id] });
      if (!location) throw new HyraxError('ENOENT', `${id} is gone`);
      ok(this.cluster.goodCopies(location.id).length > 0, `no disk has ${location.id}`);
      const offset = location.merged?.offset ?? 0;
      pieces.push(
        this.cluster.contents.get(location.id)?.subarray(offset, offset + size) as Buffer,
      );
    }
    yield Buffer.concat(pieces).subarray(start, end);
  }
}
