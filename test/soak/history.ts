// One folder with its trash and its snapshots, beside a model of all three.
import { deepStrictEqual, ok } from 'node:assert';
import type { Client } from '../../client/client.ts';
import { type FileSystem, fileSystemOf } from '../../client/file-system.ts';
import { KiB } from '../../protocol/limits.ts';
import { seededBytes } from '../support/world.ts';
import { restore } from './trash.ts';

const NAMES = [...'abcdefgh'];
const KEPT_SNAPSHOTS = 5;

/** A file keeps its id through appends, renames and the trash. */
interface Version {
  id: number;
  bytes: Buffer;
}

type Folder = Map<string, Version>;

export class History {
  readonly tally = { restored: 0, expired: 0, snapshots: 0 };
  readonly #client: Client;
  readonly #fs: FileSystem;
  readonly #path: string;
  readonly #random: () => number;
  readonly #files: Folder = new Map();
  readonly #snapshots = new Map<string, Folder>();
  /** By name, the last that went to the trash, and a time before it did. */
  readonly #trash = new Map<string, Version & { sinceMs: number }>();
  #lastId = 0;

  constructor(client: Client, path: string, random: () => number) {
    this.#client = client;
    this.#fs = fileSystemOf(client);
    this.#path = path;
    this.#random = random;
  }

  async run(isOver: () => boolean) {
    await this.#fs.mkdir(this.#path, { recursive: true });
    await this.#client.namenode('allowSnapshots', { path: this.#path, allow: true });
    while (!isOver()) {
      const roll = this.#random();
      if (roll < 0.6) await this.#change(this.#pick(NAMES));
      else if (roll < 0.85) await this.#restore(this.#pick([...this.#trash.keys()]));
      else await this.#snapshot();
    }
  }

  /** Checks all that is left, and deletes the snapshots. */
  async finish() {
    for (const name of NAMES) await this.#restore(name);
    await this.#check(this.#path, this.#files);
    for (const name of this.#snapshots.keys()) await this.#checkAndDelete(name);
  }

  async #change(name: string) {
    const path = `${this.#path}/${name}`;
    const [old, sinceMs, roll] = [this.#files.get(name), Date.now(), this.#random()];
    if (old && roll < 0.15) {
      // Enough for a merge, of chunks that snapshots and the trash may share.
      const pieces = Array.from({ length: 10 }, () => this.#newBytes(KiB));
      for (const piece of pieces) await this.#fs.appendFile(path, piece);
      this.#files.set(name, { id: old.id, bytes: Buffer.concat([old.bytes, ...pieces]) });
      return;
    }
    if (old && roll < 0.7) {
      await this.#fs.rm(path);
      this.#files.delete(name);
    } else {
      const bytes = this.#newBytes(300 * KiB);
      await this.#fs.writeFile(path, bytes);
      this.#files.set(name, { id: ++this.#lastId, bytes });
    }
    if (old) this.#trash.set(name, { ...old, sinceMs });
  }

  /** To any name that is free, its own or another. */
  async #restore(name: string) {
    const removed = this.#trash.get(name);
    const free = this.#pick(NAMES.filter((one) => !this.#files.has(one)));
    if (!removed || !free) return;
    this.#trash.delete(name);
    const [path, target] = [name, free].map((one) => `${this.#path}/${one}`);
    if (!(await restore(this.#client, { path, target }, removed.sinceMs))) {
      this.tally.expired++;
      return;
    }
    ok(removed.bytes.equals(await this.#fs.readFile(target)), `${path} is restored wrong`);
    this.#files.set(free, removed);
    this.tally.restored++;
  }

  async #snapshot() {
    const name = `s${this.tally.snapshots++}`;
    await this.#client.namenode('createSnapshot', { path: this.#path, name });
    this.#snapshots.set(name, new Map(this.#files));
    if (this.#snapshots.size <= KEPT_SNAPSHOTS) return;
    await this.#checkAndDelete(this.#pick([...this.#snapshots.keys()]));
  }

  async #checkAndDelete(name: string) {
    const path = this.#path;
    const kept = this.#snapshots.get(name) as Folder;
    await this.#check(`${path}/.snapshot/${name}`, kept);
    const diff = await this.#client.namenode('snapshotDiff', { path, from: name, to: '' });
    const lines = diff.filter((one) => one.path).map((one) => Object.values(one).join(' '));
    deepStrictEqual(lines.sort(), differences(kept, this.#files).sort());
    await this.#client.namenode('deleteSnapshot', { path, name });
    this.#snapshots.delete(name);
  }

  async #check(path: string, folder: Folder) {
    deepStrictEqual(await this.#fs.readdir(path), [...folder.keys()].sort());
    for (const [name, { bytes }] of folder) {
      ok(bytes.equals(await this.#fs.readFile(`${path}/${name}`)), `${path}/${name} is misread`);
    }
  }

  #newBytes(most: number) {
    return seededBytes(1 + Math.floor(this.#random() * most), this.#random());
  }

  #pick<Item>(items: Item[]) {
    return items[Math.floor(this.#random() * items.length)];
  }
}

function differences(before: Folder, after: Folder): string[] {
  const find = (folder: Folder, id: number) => [...folder].find(([, file]) => file.id === id);
  const lines = [...after]
    .filter(([, { id }]) => !find(before, id))
    .map(([name]) => `CREATE ${name}`);
  for (const [name, { id, bytes }] of before) {
    const [newName, now] = find(after, id) ?? [];
    if (!now) lines.push(`DELETE ${name}`);
    if (now && newName !== name) lines.push(`RENAME ${name} ${newName}`);
    if (now && now.bytes !== bytes) lines.push(`MODIFY ${name}`);
  }
  return lines;
}
