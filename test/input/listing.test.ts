import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, posix, relative, resolve } from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import type { Client } from '../../client/client.ts';
import { localPathOf } from '../../client/paths/path-schemes.ts';
import type { ByteSource, Content, Layout, Upload } from '../../client/upload.ts';
import { listInput } from '../../mapreduce/input/listing.ts';
import type { InputFile } from '../../mapreduce/input/splits.ts';

/** As much of a client and an upload as listing uses. A staged chunk's id is its text. */
class MemoryCluster {
  readonly openBatches: number[] = [];
  readonly layouts: Layout[] = [];
  readonly #types = new Map<string, 'file' | 'directory'>([['/', 'directory']]);

  constructor(paths: string[]) {
    for (const path of paths) {
      this.#types.set(path, 'file');
      for (let up = dirname(path); up !== '/'; up = dirname(up)) this.#types.set(up, 'directory');
    }
  }

  async resolve(path: string): Promise<string> {
    return posix.resolve('/user/ann', path);
  }

  async layout(): Promise<Layout> {
    return { chunkSize: 1024, replication: 2 };
  }

  async find(path: string): Promise<object | undefined> {
    const type = this.#types.get(path);
    return type && { path, type, size: 1 };
  }

  async *list(folder: string): AsyncGenerator<object | undefined> {
    const children = [...this.#types.keys()].filter(
      (path) => path !== '/' && dirname(path) === folder,
    );
    for (const path of children.sort()) yield this.find(path);
  }

  async namenode(_call: 'open', { paths }: { paths: string[] }): Promise<object[]> {
    this.openBatches.push(paths.length);
    return paths.map((path) => ({ path, size: 1, owner: 'ann', chunks: [{ id: path, size: 1 }] }));
  }

  async write(source: ByteSource, layout: Layout): Promise<Content> {
    this.layouts.push(layout);
    const chunks: Content['chunks'] = [];
    for await (const piece of source) chunks.push({ id: String(piece), size: piece.length });
    return { ...layout, chunks };
  }

  input(...paths: string[]): Promise<InputFile[]> {
    return listInput(this as unknown as Client, paths, this as unknown as Upload);
  }
}

const TREE = ['b.txt', 'a/2.txt', 'a/1.log', '_SUCCESS', '.hidden.txt', '_tmp/2.txt', 'a/.crc'];
let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'hyrax-input-'));
  for (const name of TREE) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), name);
  }
});

afterEach(() => rmSync(folder, { recursive: true }));

describe.each(['cluster', 'local'])('%s paths', (place) => {
  const root = (): string => (place === 'local' ? `file:${folder}` : '/in');
  const namesAt = async (pattern: string): Promise<string[]> => {
    const cluster = new MemoryCluster(TREE.map((name) => `/in/${name}`));
    const files = await cluster.input(`${root()}/${pattern}`);
    return files.map(({ path }) => path.replace(`${root()}/`, ''));
  };

  test.each([
    ['', ['a/1.log', 'a/2.txt', 'b.txt']],
    ['*', ['a/1.log', 'a/2.txt', 'b.txt']],
    ['*.txt', ['b.txt']],
    ['*/2.txt', ['a/2.txt']],
    ['_SUCCESS', ['_SUCCESS']],
    ['_tmp', ['_tmp/2.txt']],
    ['*/.crc', ['a/.crc']],
  ])('%j names %j', async (pattern, names) => {
    expect(await namesAt(pattern)).toEqual(names);
  });

  test.each(['missing', '*.csv', 'b.txt/below'])('%j is an error', async (pattern) => {
    await expect(namesAt(pattern)).rejects.toMatchObject({
      code: 'ENOENT',
      message: expect.stringContaining(`\`${root()}/${pattern}': No such file`),
    });
  });

  test('a pattern that matches only hidden names says why it found nothing', async () => {
    await expect(namesAt('_S*')).rejects.toThrow('names that start with _ or . are skipped');
  });
});

test('relative cluster paths and staged local files keep the order given', async () => {
  const cluster = new MemoryCluster(['/user/ann/x', '/y']);
  const local = `file:${relative('.', join(folder, 'b.txt'))}`;
  expect(await cluster.input('/y', local, 'x')).toEqual([
    { path: '/y', size: 1, chunks: [{ id: '/y', size: 1 }] },
    { path: `file:${folder}/b.txt`, size: 5, chunks: [{ id: 'b.txt', size: 5 }] },
    { path: '/user/ann/x', size: 1, chunks: [{ id: '/user/ann/x', size: 1 }] },
  ]);
  expect(cluster.layouts).toEqual([await cluster.layout()]);
});

test('many files are opened in batches', async () => {
  const cluster = new MemoryCluster(Array.from({ length: 2500 }, (_, index) => `/in/${index}`));
  expect(await cluster.input('/in')).toHaveLength(2500);
  expect(cluster.openBatches).toEqual([1000, 1000, 500]);
});

test('a path that exists only locally gets both ways out, before anything is copied', async () => {
  const cluster = new MemoryCluster([]);
  const path = join(folder, '*.txt');
  await expect(cluster.input(`file:${folder}`, path)).rejects.toThrow(
    `read it as file:${path}, or copy it in with dfs put`,
  );
  expect(cluster.layouts).toEqual([]);
});

test('a local link to nowhere is an error that names it', async () => {
  symlinkSync('gone', join(folder, 'link'));
  await expect(new MemoryCluster([]).input(`file:${folder}`)).rejects.toThrow(
    `\`file:${folder}/link' is a broken link to gone`,
  );
});

test.each([
  ['/data/file:x', undefined],
  ['file:a/../b%20c', resolve('b%20c')],
  ['file:/a/b/', '/a/b'],
  ['file:///a%20b/?.txt', '/a b/?.txt'],
  ['file://localhost/100%', '/100%'],
  ['file:~/a', join(homedir(), 'a')],
])('the local path of %s', (path, local) => {
  expect(localPathOf(path)).toBe(local);
});

test.each(['file:', 'file://data/x'])('%s is refused', (path) => {
  expect(() => localPathOf(path)).toThrow('Write file:relative/path or file:/absolute/path');
});
