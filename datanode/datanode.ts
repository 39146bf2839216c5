import type { Logger } from 'pino';
import { ChunkReader } from '../client/chunk-reader.ts';
import { mapConcurrently } from '../protocol/concurrency.ts';
import { messageOf } from '../protocol/errors.ts';
import { HEARTBEAT_MS } from '../protocol/limits.ts';
import type { Channel } from '../protocol/link.ts';
import type { ChunkId, DatanodeCommand, DatanodeMessage, DiskUsage } from '../protocol/storage.ts';
import { ChunkStore } from './chunk-store.ts';

/** Unanswered heartbeats after which the link is given up for a new one. */
const MISSED_HEARTBEATS = 30;

type NamenodeChannel = Channel<DatanodeMessage, DatanodeCommand>;

/** Tells the namenode what this node holds, and carries out its commands. */
export class Datanode {
  readonly store: ChunkStore;
  readonly #log: Logger;
  #tell: (message: DatanodeMessage) => void = () => {};

  constructor(dir: string, log: Logger) {
    this.#log = log;
    this.store = new ChunkStore(dir, (chunk, is, check) => {
      if (is === 'corrupt') log.warn({ chunk }, 'a replica is corrupt');
      this.#tell({ kind: 'replica', chunk, is, check });
    });
  }

  attach(channel: NamenodeChannel): void {
    let disk: DiskUsage = { capacityBytes: 0, freeBytes: 0 };
    let unanswered = 0;
    const measure = async (): Promise<void> => {
      disk = await this.store.usage();
    };
    // The heartbeat does not wait for the disk, whose queue may be long when the node is busy.
    const heartbeat = setInterval(() => {
      if (++unanswered > MISSED_HEARTBEATS) return channel.close();
      channel.send({ kind: 'heartbeat', disk });
      measure().catch((err) => this.#log.error({ err }, 'cannot measure the disk'));
    }, HEARTBEAT_MS);
    channel.listen({
      message: (command) => {
        unanswered = 0;
        this.#obey(command, channel).catch((err) => this.#log.error({ err }, 'a command failed'));
      },
      closed: () => clearInterval(heartbeat),
    });

    // What changes while the disk is being listed is told afterwards, and so has the last word.
    const held: DatanodeMessage[] = [];
    let reported = false;
    this.#tell = (message) => (reported ? channel.send(message) : held.push(message));
    const report = async (): Promise<void> => {
      await measure();
      channel.send({ kind: 'heartbeat', disk });
      for await (const page of this.store.list())
        channel.send({ kind: 'report', ...page, last: false });
      channel.send({ kind: 'report', good: [], corrupt: [], last: true });
      reported = true;
      for (const message of held.splice(0)) channel.send(message);
    };
    report().catch((err) => {
      this.#log.error({ err }, 'cannot list the chunks');
      channel.close();
    });
  }

  async #obey(command: DatanodeCommand, channel: NamenodeChannel): Promise<void> {
    const failed = (chunk: ChunkId) => (error: unknown) =>
      channel.send({ kind: 'failed', chunk, reason: messageOf(error) });
    switch (command.kind) {
      case 'heartbeat':
        return;
      case 'copy': {
        const data = new ChunkReader(async () => command.from).read(command.chunk);
        return this.store.write(command.chunk, data).catch(failed(command.chunk.id));
      }
      case 'verify':
        return this.store.verify(command.chunk, command.check).catch(failed(command.chunk));
      // Surplus replicas come one to a command, so each takes its turn ahead of any later check.
      case 'delete':
        return void (await mapConcurrently(command.chunks, 2, (id) => this.store.delete(id)));
      case 'setAside':
        if (command.chunks.length === 0) return;
        this.#log.warn({ chunks: command.chunks.length }, 'setting unknown chunks aside');
        return void (await mapConcurrently(command.chunks, 2, (id) => this.store.setAside(id)));
    }
  }
}
