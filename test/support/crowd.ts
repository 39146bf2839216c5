// A real master with many make-believe nodes. They speak on real links, but store and run nothing.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { commitAlone } from '../../base/disk/group-commit.ts';
import { openDatabase } from '../../base/disk/sqlite.ts';
import { Link } from '../../base/http/link.ts';
import { VERSION } from '../../base/package.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { LINK_PATH, leaderChannels, PROTOCOL } from '../../cluster/server/handshake.ts';
import { Metadata } from '../../namenode/metadata/metadata.ts';
import { DATABASE_FILE, MIGRATIONS } from '../../namenode/metadata/schema.ts';
import { INLINE_BLOB, type WorkerCommand } from '../../protocol/jobs.ts';
import { GiB, HEARTBEAT_MS, MiB } from '../../protocol/limits.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import { SHARDS } from '../../protocol/storage.ts';
import { resultOf } from '../scheduler/scenario.ts';
import { type TestCluster, until } from './cluster.ts';

const DISK = { capacityBytes: 1000 * GiB, freeBytes: 700 * GiB };
const CHUNK_BYTES = 64 * MiB;

export class Crowd {
  /** Each node's link, and the chunks that it claims to hold. */
  readonly nodes = new Map<string, { link: Link; chunks: string[] }>();
  readonly #cluster: TestCluster;
  readonly #chunks: string[] = [];
  /** The address of them all. Only the master's probe ever comes to it. */
  readonly #server = createServer((_request, response) => response.end('{}'));

  constructor(cluster: TestCluster) {
    this.#cluster = cluster;
  }

  /** The chunks, in files of a thousand, go straight into the metadata, which is much quicker. */
  async gather(nodes: number, chunks: number) {
    const { local } = this.#cluster;
    const port = Number(new URL(local.endpoint.url).port);
    await local.kill(MASTER);
    const db = openDatabase(join(local.home.masterDir, DATABASE_FILE), MIGRATIONS);
    const { admin, records, files, transactions } = new Metadata(db, {
      initialAdmin: '',
      commit: commitAlone(db, () => {}),
    });
    const layout = { chunkSize: CHUNK_BYTES, replication: 3 };
    const stage = () =>
      records.stage(
        { owner: admin.user, lease: 'crowd' },
        { size: CHUNK_BYTES, checksum: 0, ...layout },
      );
    await transactions.run(() => {
      for (let day = 0; day < chunks / 1000; day++) {
        const file = {
          path: `/logs/day-${day}.log`,
          chunks: Array.from({ length: 1000 }, stage),
          ...layout,
        };
        files.write(file, { lease: 'crowd', mode: 'create', parents: true }, admin);
        this.#chunks.push(...file.chunks.map(({ id }) => id));
      }
    });
    db.close();
    await local.start({ port });

    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    const held = Array.from({ length: nodes }, (): string[] => []);
    for (const [index, id] of this.#chunks.entries()) {
      const stride = 1 + (index % 31);
      for (const replica of [0, 1, 2]) held[(index + replica * stride) % nodes].push(id);
    }
    // Or the first node's chunks would be copied while the last had yet to report them.
    await this.#cluster.client.admin('setSafeMode', { on: true });
    await Promise.all(held.map((own, index) => this.#join(index + 1, own)));
    const isUp = async () => (await this.#cluster.nodes()).filter((node) => node.isUp);
    await until('all have joined', async () => (await isUp()).length === nodes);
    await this.#cluster.client.admin('setSafeMode', { on: false });
  }

  /** A map for each of the first chunks, and then some reducers. Now and then an attempt fails. */
  async submit(maps: number, reducers: number) {
    const scheduler = this.#cluster.client.master.rpc<SchedulerCalls>();
    const application = randomUUID();
    await scheduler('openApplication', { application });
    const tasks = this.#chunks
      .slice(0, maps)
      .map((id) => ({ chunks: [{ id, size: CHUNK_BYTES }] }));
    const stages = [
      { id: 1, label: 'map', role: 'map' as const, parents: [], tasks, shared: true },
      {
        id: 2,
        label: 'reduce',
        role: 'reduce' as const,
        parents: [1],
        tasks: Array(reducers).fill({}),
      },
    ];
    const job = { name: 'sessions', plan: INLINE_BLOB, stages, independent: true };
    return scheduler('submitJob', { application, job });
  }

  leave() {
    for (const { link } of this.nodes.values()) link.close();
    this.#server.close();
  }

  async #join(number: number, chunks: string[]) {
    const { url, token } = this.#cluster.local.endpoint;
    const socket = new WebSocket(url.replace('http', 'ws') + LINK_PATH, {
      headers: { authorization: `Bearer ${token}` },
    });
    const link = new Link(socket);
    await once(socket, 'open');
    const id = `node-${number}`;
    this.nodes.set(id, { link, chunks });
    const own = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    const info = { id, url: own, rack: `rack-${number % 5}`, pid: process.pid, dir: '' };
    const handshake = link.channel('handshake');
    handshake.send({ protocol: PROTOCOL, version: VERSION, info, slots: 4 });
    await new Promise((message) => handshake.listen({ message, closed: () => {} }));

    const storage = link.channel('storage');
    const beat = () => storage.send({ kind: 'heartbeat', disk: DISK });
    const heartbeats = setInterval(beat, HEARTBEAT_MS);
    storage.listen({
      message: () => {},
      closed: () => clearInterval(heartbeats),
    });
    const work = link.channel<unknown, WorkerCommand>(leaderChannels(null).work);
    work.send({ kind: 'holding', holdings: [] });
    work.listen({
      message: (command) => {
        if (command.kind !== 'launch') return;
        const { attempt, partition } = command.task;
        const outcome =
          attempt % 997 === 0
            ? { failure: { kind: 'error', message: 'Error: a passing fault', frames: [] } }
            : { result: resultOf({ bytes: MiB * (1 + (partition % 7)) }) };
        setTimeout(() => work.send({ kind: 'ended', attempt, ...outcome }), 60 + (partition % 90));
      },
      closed: () => {},
    });
    beat();
    storage.send({ kind: 'report', from: 0, to: SHARDS, good: chunks, corrupt: [] });
  }
}
