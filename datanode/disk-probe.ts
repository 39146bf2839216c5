import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { HEARTBEAT_MS } from '../protocol/limits.ts';
import { type Disk, ifPresent } from './disk.ts';

/** Heartbeats between the probes of a disk that gives no cause for doubt. */
const HEALTHY_BEATS = 10;

/** Finds out whether a disk takes writes, by writing, syncing and removing a file of one byte. */
export class DiskProbe {
  /** Why the last probe failed, if it did. */
  fault: string | undefined;
  readonly #disk: Disk;
  readonly #path: string;
  #beatsLeft = HEALTHY_BEATS;

  constructor(disk: Disk, path: string) {
    this.#disk = disk;
    this.#path = path;
  }

  /** For when a write has failed, which may as well be the fault of its writer. */
  hurry(): void {
    this.#beatsLeft = 0;
  }

  /** Probes for as long as the process runs, and tells of each change. */
  async run(onChange: (fault: string | undefined) => void): Promise<never> {
    for (;;) {
      await sleep(HEARTBEAT_MS, undefined, { ref: false });
      if (--this.#beatsLeft > 0 && !this.fault) continue;
      this.#beatsLeft = HEALTHY_BEATS;
      const before = this.fault;
      this.fault = await this.#write().then(
        () => undefined,
        (error: unknown) =>
          `it cannot write to ${dirname(this.#path)} (${codeOf(error) ?? messageOf(error)})`,
      );
      if (this.fault !== before) onChange(this.fault);
    }
  }

  async #write(): Promise<void> {
    await ifPresent(this.#disk.remove(this.#path));
    const file = await this.#disk.create(this.#path);
    try {
      await file.writev([new Uint8Array(1)], 0);
      await file.datasync();
    } finally {
      await file.close();
    }
    await this.#disk.remove(this.#path);
  }
}
