// Logs that grow by a line at a time, and are read while their chunks are merged.
import { ok } from 'node:assert';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import type { OpenFile } from '../../protocol/storage.ts';

const KEPT_HANDLES = 30;

export class Logs {
  readonly tally = { appends: 0, reads: 0, readsAfterMerges: 0 };
  /** By path, what has been acknowledged. */
  readonly texts = new Map<string, string>();
  readonly #client: Client;
  readonly #random: () => number;
  /** Files as they were opened, each with what it held then. */
  readonly #handles: { file: OpenFile; text: string }[] = [];

  constructor(client: Client, random: () => number) {
    this.#client = client;
    this.#random = random;
  }

  async append(path: string, isOver: () => boolean) {
    const fs = fileSystemOf(this.#client);
    for (let text = ''; !isOver(); this.tally.appends++) {
      const line = `${this.tally.appends} ${'x'.repeat(this.#below(200))}\n`;
      await fs.appendFile(path, line);
      text += line;
      this.texts.set(path, text);
      if (this.#random() < 0.1) await this.#keepHandle(path, text);
    }
  }

  async read(isOver: () => boolean) {
    while (!isOver()) {
      await sleep(50);
      const handle = this.#handles[this.#below(this.#handles.length)];
      if (handle) await this.#check(handle.file, handle.text, this.#below(handle.text.length));
    }
  }

  /** Once the appends have stopped. Returns how many chunks the logs have. */
  async checkAll() {
    for (const { file, text } of this.#handles) await this.#check(file, text, 0);
    let chunks = 0;
    for (const [path, text] of this.texts) {
      const file = await this.#client.open(path);
      await this.#check(file, text, 0);
      chunks += file.chunks.length;
    }
    return chunks;
  }

  /** Reads it at once, and keeps it in place of a random other, so that some get old. */
  async #keepHandle(path: string, text: string) {
    const file = await this.#client.open(path);
    await this.#check(file, text, 0);
    this.#handles[Math.min(this.#handles.length, this.#below(KEPT_HANDLES))] = { file, text };
  }

  async #check(file: OpenFile, text: string, start: number) {
    const got = String(await buffer(this.#client.read(file, start)));
    ok(got === text.slice(start), `${file.path}, opened at ${text.length} bytes, is misread`);
    const current = (await this.#client.open(file.path)).chunks.map(({ id }) => id);
    this.tally.reads++;
    if (file.chunks.some(({ id }) => !current.includes(id))) this.tally.readsAfterMerges++;
  }

  #below(limit: number) {
    return Math.floor(this.#random() * limit);
  }
}
