import type { World } from '../base/world.ts';
import { KiB, MiB } from '../protocol/limits.ts';
import { type ChunkId, SHARDS } from '../protocol/storage.ts';
import type { ChunkStore } from './chunk-store.ts';

export const SCRUB_BYTES_PER_SECOND = 8 * MiB;
/** What opening a replica counts for, since small ones cost seeks and not bytes. */
export const SCRUB_OPEN_BYTES = 128 * KiB;
/** Between passes it rests, far longer than it worked: seconds for a few chunks, days for a disk. */
const REST = { factor: 100, shortestMs: 5000, longestMs: 7 * 24 * 60 * 60_000 };
/** Reads that are tried again at once, which tells a bad sector from a passing fault. */
const TRIES = 3;
const RETRY_MS = 1000;

export interface ScrubberOptions {
  store: Pick<ChunkStore, 'list' | 'scrub'>;
  world: World;
  sleep(ms: number): Promise<void>;
  onFailure(error: unknown): void;
}

/** HDFS's block scanner: reads every replica now and then, to find damage while it can be repaired. */
export class Scrubber {
  readonly #options: ScrubberOptions;

  constructor(options: ScrubberOptions) {
    this.#options = options;
  }

  async run(afterPass: () => void): Promise<never> {
    const { world, sleep } = this.#options;
    for (let passMs = 0; ; ) {
      await sleep(Math.min(Math.max(passMs * REST.factor, REST.shortestMs), REST.longestMs));
      const startMs = world.now();
      await this.pass().catch(this.#options.onFailure);
      passMs = world.now() - startMs;
      afterPass();
    }
  }

  /** It starts anywhere, so that a node that is often restarted still gets round to every shard. */
  async pass(): Promise<void> {
    const first = Math.floor(this.#options.world.random() * SHARDS);
    for (let step = 0; step < SHARDS; step++) {
      const { good, corrupt } = await this.#options.store.list((first + step) % SHARDS);
      for (const id of [...good, ...corrupt]) await this.#scrub(id);
    }
  }

  async #scrub(id: ChunkId): Promise<void> {
    const { store, sleep, onFailure } = this.#options;
    const throttle = (bytes: number): Promise<void> =>
      sleep((1000 * bytes) / SCRUB_BYTES_PER_SECOND);
    for (let tries = 0; tries < TRIES; tries++) {
      try {
        await throttle(SCRUB_OPEN_BYTES);
        return await store.scrub(id, throttle);
      } catch (error) {
        onFailure(error);
        await sleep(RETRY_MS);
      }
    }
  }
}
