import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Budget } from '../base/concurrency.ts';
import type { Channel } from '../base/http/link.ts';
import { realWorld } from '../base/world.ts';
import { ChunkReader } from '../client/chunk-reader.ts';
import { messageOf } from '../protocol/errors.ts';
import { HEARTBEAT_MS } from '../protocol/limits.ts';
import type { ChunkId, DatanodeCommand, DatanodeMessage, DiskUsage } from '../protocol/storage.ts';
import { ChunkStore, type ChunkStoreOptions } from './chunk-store.ts';
import { Reporter } from './reporter.ts';
import { Scrubber } from './scrubber.ts';

/** Heartbeats without an answer, from the master or from the disk, after which the link is closed. */
const MISSED_HEARTBEATS = { master: 30, disk: 120 };
/** Commands for many chunks run this many at a time, so that reads and writes still get the disk. */
const BULK_COMMANDS_AT_ONCE = 2;

type NamenodeChannel = Channel<DatanodeMessage, DatanodeCommand>;

interface MasterLink {
  channel: NamenodeChannel;
  reporter: Reporter;
  isLeading(): boolean;
  hasReported?: boolean;
}

/** Tells each master what this node holds, and carries out the leader's commands. */
export class Datanode {
  readonly store: ChunkStore;
  readonly #log: Logger;
  readonly #bulkCommands = new Budget(BULK_COMMANDS_AT_ONCE);
  readonly #links = new Set<MasterLink>();

  constructor(options: Omit<ChunkStoreOptions, 'observer'>, log: Logger) {
    this.#log = log;
    this.store = new ChunkStore({
      ...options,
      observer: (chunk, is) => {
        if (is === 'corrupt') log.warn({ chunk }, 'a replica is corrupt');
        for (const { reporter } of this.#links) reporter.tell({ kind: 'replica', chunk, is });
      },
    });
  }

  /** Whether the leader can hear it, and knows what it holds. */
  get isServing(): boolean {
    return [...this.#links].some((link) => link.isLeading() && link.hasReported);
  }

  async start(): Promise<void> {
    await this.store.prepare();
    const scrubber = new Scrubber({
      store: this.store,
      world: realWorld,
      sleep: (ms) => sleep(ms, undefined, { ref: false }),
      onFailure: (err) => this.#log.error({ err }, 'the scrubber cannot read'),
    });
    // A fresh report is how the master learns of replicas that have simply vanished.
    void scrubber.run(() => this.#reportAfresh());
    void this.store.probe.run((fault) => {
      if (fault) return this.#log.error(fault);
      this.#log.info('its disk takes writes again');
      // The master then asks again for the deletions that failed meanwhile.
      this.#reportAfresh();
    });
  }

  attach(channel: NamenodeChannel, isLeading: () => boolean): void {
    const link: MasterLink = {
      channel,
      isLeading,
      reporter: new Reporter(this.store, channel.send),
    };
    const missed = { master: 0, disk: 0 };
    let disk: DiskUsage = { capacityBytes: 0, freeBytes: 0 };
    const measure = async (): Promise<void> => {
      const usage = await this.store.usage();
      const diskFault = this.store.probe.fault;
      disk = diskFault ? { ...usage, freeBytes: 0, diskFault } : usage;
      missed.disk = 0;
    };
    // The heartbeat does not wait for the disk, whose queue may be long when the node is busy.
    const heartbeat = setInterval(() => {
      if (++missed.master > MISSED_HEARTBEATS.master) return channel.close();
      if (++missed.disk > MISSED_HEARTBEATS.disk) return this.#giveUp(channel, 'the disk hangs');
      channel.send({ kind: 'heartbeat', disk });
      measure().catch((error) => this.#giveUp(channel, error));
    }, HEARTBEAT_MS);
    channel.listen({
      message: (command) => {
        missed.master = 0;
        if (!isLeading()) return;
        this.#execute(command, link).catch((err) => this.#log.error({ err }, 'a command failed'));
      },
      closed: () => {
        clearInterval(heartbeat);
        this.#links.delete(link);
      },
    });
    const register = async (): Promise<void> => {
      await measure();
      channel.send({ kind: 'heartbeat', disk });
      if (!this.#links.has(link)) return;
      await link.reporter.report();
      link.hasReported = true;
      if (isLeading()) this.greetLeader();
    };
    this.#links.add(link);
    register().catch((error) => this.#giveUp(channel, error));
  }

  /** A new leader may know chunks that an earlier one had set aside. */
  greetLeader(): void {
    for (const { channel, reporter, isLeading, hasReported } of this.#links) {
      if (isLeading() && hasReported)
        reporter.reportAside().catch((error) => this.#giveUp(channel, error));
    }
  }

  #reportAfresh(): void {
    for (const { channel, reporter } of this.#links)
      reporter.report().catch((error) => this.#giveUp(channel, error));
  }

  /** A node whose disk is gone must not look live, or its chunks would never be copied again. */
  #giveUp(channel: NamenodeChannel, err: unknown): void {
    this.#log.error({ err }, 'cannot use the data folder');
    channel.close();
  }

  /** Answers go to the link that asked, so that no later master takes them for its own. */
  async #execute(command: DatanodeCommand, link: MasterLink): Promise<void> {
    const { reporter } = link;
    const failed = (chunk: ChunkId) => (error: unknown) =>
      reporter.tell({ kind: 'failed', chunk, reason: messageOf(error) });
    switch (command.kind) {
      case 'heartbeat':
        return;
      case 'copy': {
        const data = new ChunkReader(async () => command.from).read(command.chunk);
        return this.store.write(command.chunk, data).catch(failed(command.chunk.id));
      }
      case 'merge': {
        const parts = new Map(command.parts.map((part) => [part.id, part]));
        const local = { chunksDir: this.store.chunksDir };
        const reader = new ChunkReader(async (id) => parts.get(id) ?? null, local);
        const data = reader.readJoined(command.parts);
        return this.store.write(command.chunk, data).catch(failed(command.chunk.id));
      }
      case 'confirm': {
        const { chunk, check } = command;
        const finding = await this.store.verify(chunk).catch(failed(chunk));
        if (finding === 'good') reporter.tell({ kind: 'confirmed', chunk, check });
        return;
      }
      case 'delete':
        // Excess replicas come one to a command, and must take the chunk's lock ahead of any later check.
        if (command.chunks.length === 1) return this.store.delete(command.chunks[0]);
        return this.#forEachChunk(command.chunks, (id) => this.store.delete(id));
      case 'setAside':
        this.#log.warn({ chunks: command.chunks.length }, 'setting unknown chunks aside');
        // The master on a later link may know these chunks, and have been told that they are here.
        return this.#forEachChunk(command.chunks, async (id) => {
          if (this.#links.has(link) && link.isLeading()) await this.store.setAside(id);
        });
      case 'bringBack':
        return this.#forEachChunk(command.chunks, (id) => this.store.bringBack(id));
    }
  }

  async #forEachChunk(chunks: ChunkId[], action: (id: ChunkId) => Promise<void>): Promise<void> {
    const release = await this.#bulkCommands.take(1);
    for (const chunk of chunks) {
      await action(chunk).catch((err) => this.#log.error({ err, chunk }, 'a command failed'));
    }
    release();
  }
}
