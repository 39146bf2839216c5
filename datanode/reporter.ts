import { batchesOf } from '../base/concurrency.ts';
import {
  type ChunkId,
  type DatanodeMessage,
  type ReportPage,
  SHARDS,
} from '../protocol/storage.ts';
import type { ChunkStore } from './chunk-store.ts';

/** About this many replicas go in one message, so that none blocks the master for long. */
const PAGE = 2000;

/** Sends the master the chunk report (HDFS's block report) and later changes, over one link. */
export class Reporter {
  readonly #store: Pick<ChunkStore, 'list' | 'listAside'>;
  readonly #send: (message: DatanodeMessage) => void;
  /** Changes made while a page is being listed are sent after it, so that they override it. */
  #held: DatanodeMessage[] | undefined;
  #isReporting = false;

  constructor(
    store: Pick<ChunkStore, 'list' | 'listAside'>,
    send: (message: DatanodeMessage) => void,
  ) {
    this.#store = store;
    this.#send = send;
  }

  tell(message: DatanodeMessage): void {
    if (this.#held) this.#held.push(message);
    else this.#send(message);
  }

  /** Does nothing if a report is under way. After a failure, the link must be closed. */
  async report(): Promise<void> {
    if (this.#isReporting) return;
    this.#isReporting = true;
    for (let from = 0; from < SHARDS; ) {
      const held: DatanodeMessage[] = [];
      this.#held = held;
      const page = await this.#page(from);
      this.#held = undefined;
      for (const message of [{ kind: 'report', ...page } as const, ...held]) this.#send(message);
      from = page.to;
    }
    this.#isReporting = false;
  }

  async reportAside(): Promise<void> {
    for (const chunks of batchesOf(await this.#store.listAside(), PAGE)) {
      this.tell({ kind: 'aside', chunks });
    }
  }

  async #page(from: number): Promise<ReportPage> {
    let good: ChunkId[] = [];
    let corrupt: ChunkId[] = [];
    let to = from;
    while (to < SHARDS && good.length < PAGE) {
      const shard = await this.#store.list(to++);
      good = good.concat(shard.good);
      corrupt = corrupt.concat(shard.corrupt);
    }
    return { from, to, good, corrupt };
  }
}
