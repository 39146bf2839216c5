// Seeded random operations through a client, each compared with the model.
import { deepStrictEqual } from 'node:assert';
import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { truncate } from '../../client/operations/truncate.ts';
import type { OpenFile } from '../../protocol/storage.ts';
import { seededBytes } from '../support/world.ts';
import { bytesIn, FOLDER, Model } from './model.ts';

type Operation = readonly [real: () => Promise<unknown>, expected: () => unknown];

export class RandomUser {
  readonly model: Model;
  /** The kinds of operation that have succeeded at least once. */
  readonly succeeded = new Set<string>();
  /** Whether it ever deletes for good. */
  isRash = true;
  readonly #client: Client;
  readonly #fs;
  readonly #random: () => number;
  /** Logs that were opened, with their bytes at the time. They are never removed. */
  readonly #opened: { file: OpenFile; bytes: Buffer }[] = [];
  readonly #logs: string;
  #logged = Buffer.alloc(0);

  constructor(client: Client, root: string, random: () => number) {
    this.model = new Model(root);
    this.#client = client;
    this.#fs = fileSystemOf(client);
    this.#random = random;
    this.#logs = `${root}.log`;
  }

  async start() {
    await this.#fs.mkdir(this.model.root);
    await this.#client.namenode('allowSnapshots', { path: this.model.root, allow: true });
  }

  async step() {
    const [name, [real, expected]] = this.#pick(Object.entries(this.#operations()));
    const outcome = await real().then(
      (value) => ({ value }),
      (error) =>
        error.code?.startsWith('ERR_') === false ? { code: error.code } : Promise.reject(error),
    );
    deepStrictEqual({ [name]: outcome }, { [name]: this.model.attempt(expected) });
    if ('value' in outcome) this.succeeded.add(name);
  }

  /** Compares every byte of the tree and its snapshots, the trash's list and the folders' totals. */
  async check() {
    const { model } = this;
    const { namenode } = this.#client;
    const snapshots = `${model.root}/.snapshot`;
    deepStrictEqual(await this.#treeAt(model.root), model.treeAt(model.root));
    deepStrictEqual(await this.#fs.readdir(snapshots), [...model.snapshots.keys()].sort());
    for (const [name, tree] of model.snapshots) {
      deepStrictEqual(await this.#treeAt(`${snapshots}/${name}`), tree);
    }
    deepStrictEqual(
      (await namenode('listTrash', { path: model.root })).map(({ path, size }) => [path, size]),
      model.trash.map(({ path, tree }) => [path, bytesIn(tree)]).reverse(),
    );
    for (const path of [model.root, ...model.below(model.root)]) {
      const { names, bytes } = await namenode('usage', { path });
      const tree = model.treeAt(path);
      deepStrictEqual({ path, names, bytes }, { path, names: tree.size, bytes: bytesIn(tree) });
    }
    for (const { file, bytes } of this.#opened) {
      deepStrictEqual(await buffer(this.#client.read(file)), bytes);
    }
  }

  /** Brings all of the trash back, so that its bytes are compared too, and then leaves nothing. */
  async finish() {
    const { model } = this;
    const { namenode } = this.#client;
    for (let last = model.trash.at(-1); last; last = model.trash.at(-1)) {
      const target = `${model.root}/restored-${model.trash.length}`;
      await namenode('restore', { path: last.path, target });
      model.restore(last.path, target);
    }
    await this.check();
    for (const name of model.snapshots.keys()) {
      await namenode('deleteSnapshot', { path: model.root, name });
    }
    for (const path of [model.root, this.#logs]) {
      await this.#fs.rm(path, { recursive: true, force: true });
    }
  }

  async #treeAt(top: string) {
    const tree = new Map<string, unknown>([['', FOLDER]]);
    for await (const { path, type } of this.#client.walk(top)) {
      tree.set(path.slice(top.length), type === 'file' ? await this.#fs.readFile(path) : FOLDER);
    }
    return tree;
  }

  #below(limit: number) {
    return Math.floor(this.#random() * limit);
  }

  #pick<Item>(items: readonly Item[]) {
    return items[this.#below(items.length)];
  }

  #newPath() {
    const names = Array.from({ length: 1 + this.#below(3) }, () => this.#pick(['a', 'b', 'é %']));
    return posix.join(this.model.root, ...names);
  }

  #somePath() {
    const [all, roll] = [this.model.below(this.model.root), this.#random()];
    const files = all.filter((path) => this.model.get(path) !== FOLDER);
    return (roll < 0.8 && this.#pick(roll < 0.5 ? files : all)) || this.#newPath();
  }

  #operations(): Record<string, Operation> {
    const [client, fs, model, random] = [this.#client, this.#fs, this.model, this.#random];
    const { namenode } = client;
    const [path, other] = [this.#somePath(), this.#somePath()];
    const target = random() < 0.5 ? this.#newPath() : this.#somePath();
    const [bytes, at, yes] = [
      seededBytes(this.#below(40), random()),
      this.#below(30),
      random() < 0.5,
    ];
    const flag = this.#pick(['w', 'wx', 'a', 'a'] as const);
    const sources = yes ? [other] : [other, target];
    const [name, removed] = [`s${at % 3}`, this.#pick(model.trash)];
    const lost = removed ? removed.path + this.#pick([...removed.tree.keys()]) : path;
    const layout = { chunkSize: yes ? 7 + at : 400 };
    const write: Operation = [
      () => fs.writeFile(target, bytes, { flag, ...layout }),
      () => model.write(target, bytes, flag),
    ];
    const pieces = Array.from({ length: 12 }, (_, index) => seededBytes(1 + (index % 3), random()));
    const appendAll = async (to: string) => {
      for (const piece of pieces) await fs.appendFile(to, piece, { chunkSize: 400 });
    };
    const rash: Record<string, Operation> = {
      delete: [
        () =>
          fs.stat(path).then(() => namenode('remove', { path, recursive: true, skipTrash: true })),
        () => model.rm(path, true, true),
      ],
      deleteSnapshot: [
        () => namenode('deleteSnapshot', { path: model.root, name }),
        () => model.deleteSnapshot(name),
      ],
      ...(at < 10 && { emptyTrash: [() => namenode('emptyTrash', {}), () => model.emptyTrash()] }),
    };
    return {
      write,
      writeToo: write,
      appends: [() => appendAll(target), () => model.write(target, Buffer.concat(pieces), 'a')],
      log: [
        async () => {
          await appendAll(this.#logs);
          this.#logged = Buffer.concat([this.#logged, ...pieces]);
          if (yes) this.#opened.push({ file: await client.open(this.#logs), bytes: this.#logged });
        },
        () => undefined,
      ],
      read: [
        () => buffer(fs.createReadStream(path, { start: at, end: 2 * at })),
        () => model.file(path).subarray(at, 2 * at + 1),
      ],
      mkdir: [() => fs.mkdir(target, { recursive: yes }), () => model.mkdir(target, yes)],
      rm: [() => fs.rm(path, { recursive: at < 8 }), () => model.rm(path, at < 8)],
      rename: [() => fs.rename(path, target), () => model.rename(path, target)],
      truncate: [() => truncate(client, path, at), () => model.truncate(path, at)],
      concat: [() => namenode('concat', { path, sources }), () => model.concat(path, sources)],
      restore: [
        () => namenode('restore', { path: lost, target: yes ? lost : target }),
        () => model.restore(lost, yes ? lost : target),
      ],
      createSnapshot: [
        () => namenode('createSnapshot', { path: model.root, name }),
        () => model.createSnapshot(name),
      ],
      ...(this.isRash && rash),
    };
  }
}
