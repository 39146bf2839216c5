// The soak's writers and readers. Every change must succeed, and every byte read is compared.
import { ok } from 'node:assert';
import { buffer } from 'node:stream/consumers';
import type { Client } from '../../client/client.ts';
import { type FileSystem, fileSystemOf } from '../../client/file-system.ts';
import { truncate } from '../../client/operations/truncate.ts';
import { codeOf } from '../../protocol/errors.ts';
import { KiB, MiB } from '../../protocol/limits.ts';
import { seededBytes } from '../support/world.ts';

const LARGEST_BYTES = 6 * MiB;

/** The content of a path, or nothing while there is no file. */
interface Version {
  bytes: Buffer | undefined;
  next?: Version;
}

/** A path that one writer changes. A reader may see any version from the acknowledged one on. */
interface Slot {
  path: string;
  acknowledged: Version;
}

export class Files {
  readonly tally = { changes: 0, bytesWritten: 0, reads: 0, bytesRead: 0 };
  readonly slots: Slot[] = [];
  readonly #client: Client;
  readonly #fs: FileSystem;
  readonly #random: () => number;

  constructor(client: Client, random: () => number) {
    this.#client = client;
    this.#fs = fileSystemOf(client);
    this.#random = random;
  }

  async write(folder: string, isOver: () => boolean) {
    const own = Array.from({ length: 12 }, (_, index) => ({
      path: `${folder}/${index}`,
      acknowledged: { bytes: undefined },
    }));
    this.slots.push(...own);
    while (!isOver()) {
      await this.#change(this.#pick(own), this.#pick(own));
      this.tally.changes++;
    }
  }

  async read(isOver: () => boolean) {
    while (!isOver()) await this.#read(this.#pick(this.slots), this.#random() < 0.5);
  }

  /** Once the writers have stopped. Returns the number of files. */
  async checkAll() {
    for (const slot of this.slots) await this.#read(slot, false);
    return this.slots.filter(({ acknowledged }) => acknowledged.bytes).length;
  }

  async #change(slot: Slot, other: Slot) {
    const [fs, client] = [this.#fs, this.#client];
    const { path, acknowledged } = slot;
    const [old, others] = [acknowledged.bytes, other.acknowledged.bytes];
    const roll = this.#random();
    if (!old || old.length > LARGEST_BYTES || roll < 0.3) {
      const bytes = this.#newBytes(3 * MiB);
      const chunkSize = 50 * KiB + this.#below(2 * MiB);
      await this.#apply(() => fs.writeFile(path, bytes, { chunkSize }), [slot, bytes]);
    } else if (roll < 0.6) {
      const bytes = this.#newBytes(300 * KiB);
      await this.#apply(() => fs.appendFile(path, bytes), [slot, Buffer.concat([old, bytes])]);
    } else if (roll < 0.7) {
      const length = this.#below(old.length + 1);
      await this.#apply(() => truncate(client, path, length), [slot, old.subarray(0, length)]);
    } else if (roll < 0.8) {
      const changes = [{ path, replication: 3 + this.#below(2) }];
      await client.namenode('setAttributes', { changes });
    } else if (roll < 0.85 || other === slot) {
      await this.#apply(() => fs.rm(path), [slot, undefined]);
    } else if (others && roll < 0.93) {
      const concat = () => client.namenode('concat', { path, sources: [other.path] });
      await this.#apply(concat, [slot, Buffer.concat([old, others])], [other, undefined]);
    } else {
      await this.#apply(() => fs.rename(path, other.path), [other, old], [slot, undefined]);
    }
  }

  async #apply(change: () => Promise<unknown>, ...outcomes: [Slot, Buffer | undefined][]) {
    for (const [slot, bytes] of outcomes) slot.acknowledged.next = { bytes };
    await change();
    for (const [slot] of outcomes) slot.acknowledged = slot.acknowledged.next as Version;
  }

  async #read({ path, acknowledged }: Slot, inPart: boolean) {
    const start = inPart ? this.#below(acknowledged.bytes?.length ?? 0) : 0;
    const end = inPart ? start + this.#below(MiB) : Number.MAX_SAFE_INTEGER - 1;
    let got: Buffer | undefined;
    try {
      got = await buffer(this.#fs.createReadStream(path, { start, end }));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      // Its chunks may have been freed under the reader, but only by a change.
      if (acknowledged.next) return;
    }
    let version: Version | undefined = acknowledged;
    const fits = ({ bytes }: Version) =>
      bytes && got ? bytes.subarray(start, end + 1).equals(got) : bytes === got;
    while (version && !fits(version)) version = version.next;
    ok(version, `${path} gave ${got?.length ?? 'no'} bytes from ${start}, which it never held`);
    this.tally.reads++;
    this.tally.bytesRead += got?.length ?? 0;
  }

  #newBytes(most: number) {
    const bytes = seededBytes(Math.floor(this.#random() ** 2 * most), this.#random());
    this.tally.bytesWritten += bytes.length;
    return bytes;
  }

  #below(limit: number) {
    return Math.floor(this.#random() * limit);
  }

  #pick<Item>(items: Item[]) {
    return items[this.#below(items.length)];
  }
}
