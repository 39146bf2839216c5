// Seeded random operations on a real cluster, against a model that is a map of paths.
import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fileSystemOf } from '../../client/file-system.ts';
import { truncate } from '../../client/operations/truncate.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { fakeWorld, seededBytes } from '../support/world.ts';

const FOLDER = 'folder';
const STEPS = 250;

/** Each method returns what the filesystem should, or throws the code that it should fail with. */
class Model {
  entries = new Map<string, Buffer | typeof FOLDER>();

  constructor(root: string) {
    this.entries.set('/', FOLDER).set(root, FOLDER);
  }

  below(path: string) {
    return [...this.entries.keys()].filter((other) => other.startsWith(`${path}/`));
  }

  get(path: string) {
    return this.entries.get(path) ?? fail('ENOENT');
  }

  file(path: string) {
    const entry = this.get(path);
    return entry === FOLDER ? fail('EISDIR') : entry;
  }

  checkParents(path: string, make: boolean) {
    const parent = posix.dirname(path);
    if (parent !== '/') this.checkParents(parent, make);
    if (make && !this.entries.has(parent)) this.entries.set(parent, FOLDER);
    if (this.get(parent) !== FOLDER) fail('ENOTDIR');
  }

  write(path: string, bytes: Buffer, flag: 'w' | 'wx' | 'a') {
    this.checkParents(path, true);
    if (flag === 'wx' && this.entries.has(path)) fail('EEXIST');
    const old = this.entries.has(path) ? this.file(path) : Buffer.alloc(0);
    this.entries.set(path, flag === 'a' ? Buffer.concat([old, bytes]) : bytes);
  }

  mkdir(path: string, recursive: boolean) {
    this.checkParents(path, recursive);
    if (this.entries.has(path) && (!recursive || this.get(path) !== FOLDER)) fail('EEXIST');
    this.entries.set(path, FOLDER);
  }

  rm(path: string, recursive: boolean) {
    if (this.get(path) === FOLDER && !recursive) fail('EISDIR');
    for (const gone of [path, ...this.below(path)]) this.entries.delete(gone);
  }

  rename(from: string, to: string) {
    this.checkParents(from, false);
    const source = this.get(from);
    this.checkParents(to, false);
    if (to.startsWith(`${from}/`)) fail('EINVAL');
    if (from === to) return;
    const target = this.entries.get(to);
    if (target && (target === FOLDER) !== (source === FOLDER)) {
      fail(target === FOLDER ? 'EISDIR' : 'ENOTDIR');
    }
    if (this.below(to).length > 0) fail('ENOTEMPTY');
    for (const old of [from, ...this.below(from)]) {
      this.entries.set(to + old.slice(from.length), this.get(old));
      this.entries.delete(old);
    }
  }

  truncate(path: string, length: number) {
    if (length > this.file(path).length) fail('EINVAL');
    this.entries.set(path, this.file(path).subarray(0, length));
  }

  concat(path: string, sources: string[]) {
    this.file(path);
    for (const source of sources) {
      const bytes = this.file(source);
      if (source === path) fail('EINVAL');
      this.write(path, bytes, 'a');
      this.entries.delete(source);
    }
  }

  /** An operation that fails changes nothing. */
  attempt(operation: () => unknown) {
    const before = new Map(this.entries);
    try {
      return { value: operation() };
    } catch (code) {
      this.entries = before;
      return { code };
    }
  }
}

function fail(code: string): never {
  throw code;
}

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
});
afterAll(() => cluster.stop());

test.each([1, 2, 3])('random operations agree with the model, seed %d', async (seed) => {
  const { client } = cluster;
  const fs = fileSystemOf(client);
  const root = `/model-${seed}`;
  const model = new Model(root);
  await fs.mkdir(root);
  const { random } = fakeWorld(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)];
  const newPath = () =>
    posix.join(root, ...Array.from({ length: 1 + below(3) }, () => pick(['a', 'b', 'é %'])));
  const somePath = () => {
    const [all, roll] = [model.below(root), random()];
    const files = all.filter((path) => model.get(path) !== FOLDER);
    return (roll < 0.8 && pick(roll < 0.5 ? files : all)) || newPath();
  };
  const succeeded = new Set<string>();

  for (let step = 0; step < STEPS; step++) {
    const [path, other, target] = [somePath(), somePath(), random() < 0.5 ? newPath() : somePath()];
    const [bytes, at, yes] = [seededBytes(below(40), random()), below(30), random() < 0.5];
    const flag = pick(['w', 'wx', 'a', 'a'] as const);
    const sources = yes ? [other] : [other, target];
    const write = [
      () => fs.writeFile(target, bytes, { flag, chunkSize: 7 + at }),
      () => model.write(target, bytes, flag),
    ] as const;
    const operations = {
      write,
      writeToo: write,
      read: [
        () => buffer(fs.createReadStream(path, { start: at, end: 2 * at })),
        () => model.file(path).subarray(at, 2 * at + 1),
      ],
      mkdir: [() => fs.mkdir(target, { recursive: yes }), () => model.mkdir(target, yes)],
      rm: [() => fs.rm(path, { recursive: at < 8 }), () => model.rm(path, at < 8)],
      rename: [() => fs.rename(path, target), () => model.rename(path, target)],
      truncate: [() => truncate(client, path, at), () => model.truncate(path, at)],
      concat: [
        () => client.namenode('concat', { path, sources }),
        () => model.concat(path, sources),
      ],
    } as const;
    const [name, [real, expected]] = pick(Object.entries(operations));
    const outcome = await real().then(
      (value) => ({ value }),
      ({ code }) => ({ code }),
    );
    expect(outcome, `step ${step}: ${name} ${path} ${target}`).toEqual(model.attempt(expected));
    if ('value' in outcome) succeeded.add(name);
    if (seed === 1 && step === STEPS / 2) await cluster.local.restart(MASTER);
    if (step % 25 !== 24) continue;

    const found = new Map<string, unknown>();
    for await (const { path, type } of client.walk(root)) {
      found.set(path, type === 'file' ? await fs.readFile(path) : FOLDER);
    }
    expect(found).toEqual(new Map(model.below(root).map((path) => [path, model.get(path)])));
  }
  expect(succeeded.size).toBe(8);
  await fs.rm(root, { recursive: true });
  await until('no replica is left over', () => cluster.replicaFiles('node-1').length === 0);
});

test('calls that share a request each succeed or fail alone', async () => {
  const { namenode } = cluster.client;
  const paths = ['/together', '/together', '/absent/child', 'relative', '/also'];
  const made = await Promise.allSettled(paths.map((path) => namenode('mkdir', { path })));
  expect(made.map((one) => (one.status === 'rejected' ? one.reason.code : 'made'))).toEqual([
    'made',
    'EEXIST',
    'ENOENT',
    'EINVAL',
    'made',
  ]);
  const many = Array.from({ length: 70 }, (_, index) => (index % 3 ? '/together' : '/also'));
  const found = await Promise.all(many.map((path) => namenode('stat', { path })));
  expect(found.map(({ path }) => path)).toEqual(many);
});
