// A real namenode on a real database, in this process, with one node that claims to store all.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Namenode } from '../../namenode/namenode.ts';
import { adminCalls } from '../../protocol/admin-calls.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { namenodeCalls } from '../../protocol/namenode-calls.ts';
import { type Caller, inProcess } from '../../protocol/rpc.ts';
import { type ChunkRef, type DatanodeMessage, SHARDS } from '../../protocol/storage.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { fakeWorld } from '../support/world.ts';

export class Harness {
  readonly dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  readonly world = fakeWorld();
  /** The chunks on the node. */
  readonly stored = new Set<string>();
  /** The merges that the node has been asked for, and has not done. */
  readonly merges: { chunk: ChunkRef; parts: ChunkRef[] }[] = [];
  namenode!: Namenode;
  #say: (message: DatanodeMessage) => void = () => {};

  /** What the node says is left on its disk. */
  freeBytes = () => 1e9;

  constructor(keepRemovedMs?: number) {
    this.start(keepRemovedMs);
    onTestFinished(() => {
      this.namenode.close();
      rmSync(this.dir, { recursive: true, force: true });
    });
  }

  start(keepRemovedMs?: number) {
    this.namenode?.close();
    this.namenode = new Namenode({
      dir: this.dir,
      initialAdmin: 'root',
      chunkSize: 100,
      replication: 1,
      deadAfterMs: 30_000,
      backupEveryMs: Number.POSITIVE_INFINITY,
      keepRemovedMs,
      masters: () => [],
      tickets: new Tickets('secret'),
      world: this.world,
      log: pino({ enabled: false }),
    });
    this.namenode.datanodes.attach(
      { id: 'a', url: 'a', rack: 'default', pid: 0, dir: '' },
      {
        listen: (listener) => {
          this.#say = listener.message;
        },
        send: (command) => {
          if (command.kind === 'delete') for (const id of command.chunks) this.stored.delete(id);
          if (command.kind === 'merge') this.merges.push(command);
        },
        close: () => {},
      },
    );
    this.#heartbeat();
    this.#say({ kind: 'report', from: 0, to: SHARDS, good: [...this.stored], corrupt: [] });
  }

  /** The calls of a user, or of the administrator. */
  as(user: string, more: Partial<Caller> = {}) {
    const identity = user === 'root' ? this.namenode.metadata.admin : { user, admin: false };
    return inProcess(namenodeCalls, this.namenode.handlers, { ...identity, ...more });
  }

  get root() {
    return this.as('root');
  }

  get admin() {
    return inProcess(adminCalls, this.namenode.adminHandlers, this.namenode.metadata.admin);
  }

  async pass(ms = HEARTBEAT_MS) {
    for (let passed = 0; passed < ms; passed += HEARTBEAT_MS) {
      this.world.advance(HEARTBEAT_MS);
      this.#heartbeat();
      await this.namenode.tick();
    }
  }

  /** The node stores a replica, and says so. */
  store(chunk: string) {
    this.stored.add(chunk);
    this.#say({ kind: 'replica', chunk, is: 'good' });
  }

  finishMerges() {
    for (const { chunk } of this.merges.splice(0)) this.store(chunk.id);
  }

  /** Stages chunks of ten bytes under the lease `lease`. */
  async stage(user: string, count = 1) {
    const wish = { size: 10, checksum: 0, replication: 1 };
    const chunks = new Array(count).fill(wish);
    const pipelines = await this.as(user)('allocate', { lease: 'lease', chunks });
    for (const { id } of pipelines) this.store(id);
    return pipelines.map(({ id }) => ({ id, size: wish.size }));
  }

  commit(
    user: string,
    path: string,
    chunks: { id: string; size: number }[],
    mode: 'create' | 'overwrite' | 'append' = 'overwrite',
  ) {
    const files = [{ path, chunks, chunkSize: 100, replication: 1 }];
    return this.as(user)('commit', { lease: 'lease', files, mode, parents: true });
  }

  async write(user: string, path: string, mode?: 'create' | 'append') {
    const chunks = await this.stage(user);
    await this.commit(user, path, chunks, mode);
    return chunks[0].id;
  }

  set(user: string, path: string, attributes: object) {
    return this.as(user)('setAttributes', { changes: [{ path, ...attributes }] });
  }

  #heartbeat() {
    this.#say({ kind: 'heartbeat', disk: { capacityBytes: 1e9, freeBytes: this.freeBytes() } });
  }
}
