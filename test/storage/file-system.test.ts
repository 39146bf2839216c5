import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type FileSystem, fileSystemOf } from '../../client/file-system.ts';
import { TestCluster } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';

let cluster: TestCluster;
let fs: FileSystem;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
  fs = fileSystemOf(cluster.client);
});
afterAll(() => cluster.stop());

const failsWith = (work: Promise<unknown>, code: string) =>
  expect(work).rejects.toMatchObject({ code });

test('text and bytes come back as written, from the home folder, with parents made', async () => {
  await fs.writeFile('notes/a.txt', 'héllo');
  await fs.appendFile('notes/a.txt', '21', 'hex');
  const { home } = await cluster.client.session();
  expect(await fs.readFile(`${home}/notes/a.txt`, 'utf8')).toBe('héllo!');
  expect(await fs.readFile('notes/a.txt')).toEqual(Buffer.from('héllo!'));
  await fs.writeFile('notes/a.txt', '');
  expect(await fs.readFile('notes/a.txt', { encoding: 'utf8' })).toBe('');
});

test('a range is read with its end included, and characters survive chunk boundaries', async () => {
  await fs.writeFile('/range', '0123456789€€', { chunkSize: 4 });
  expect(await text(fs.createReadStream('/range', { start: 3, end: 8 }))).toBe('345678');
  expect((await fs.createReadStream('/range', 'utf8').toArray()).join('')).toBe('0123456789€€');
  expect(() => fs.createReadStream('/range', { start: 5, end: 2 })).toThrow('end must be');
});

test('a writer may use its buffer again', async () => {
  const reused = Buffer.alloc(3);
  function* pieces() {
    for (const letter of 'abc') yield reused.fill(letter);
  }
  await fs.writeFile('/iterated', pieces());
  const stream = fs.createWriteStream('/streamed');
  for (const piece of pieces()) await new Promise((done) => stream.write(piece, done));
  await once(stream.end(), 'finish');
  for (const path of ['/iterated', '/streamed'])
    expect(await fs.readFile(path, 'utf8')).toBe('aaabbbccc');
});

test('a stream replaces a file only if it finishes', async () => {
  const bytes = seededBytes(3_000_000);
  await pipeline(Readable.from([bytes]), fs.createWriteStream('/big', { chunkSize: 700_000 }));
  async function* broken() {
    yield bytes.subarray(5);
    throw new Error('the source broke');
  }
  await expect(pipeline(broken, fs.createWriteStream('/big'))).rejects.toThrow('source broke');
  await failsWith(pipeline(['x'], fs.createWriteStream('/big', { flags: 'wx' })), 'EEXIST');
  expect((await buffer(fs.createReadStream('/big'))).equals(bytes)).toBe(true);
  expect(await fs.stat('/big')).toMatchObject({ size: 3_000_000, chunkSize: 700_000 });
});

test('folders are made, listed, renamed and removed as in node:fs', async () => {
  await failsWith(fs.mkdir('/tree/a'), 'ENOENT');
  await fs.mkdir('/tree/a', { recursive: true });
  await fs.writeFile('/tree/a/x', '1');
  await fs.writeFile('/tree/b', '2');
  expect(await fs.readdir('/tree', { recursive: true })).toEqual(['a', 'a/x', 'b']);
  const entries = await fs.readdir('/tree', { withFileTypes: true });
  expect(entries.map((entry) => [entry.name, entry.isDirectory()])).toEqual([
    ['a', true],
    ['b', false],
  ]);
  await fs.rename('/tree/b', '/tree/a/x');
  expect(await fs.readFile('/tree/a/x', 'utf8')).toBe('2');
  await failsWith(fs.rm('/tree'), 'EISDIR');
  await fs.rm('/tree', { recursive: true });
  await fs.rm('/tree', { force: true });
  await failsWith(fs.stat('/tree'), 'ENOENT');
});

test('bad input is refused with a code, and writes nothing', async () => {
  await failsWith(fs.readFile('/missing'), 'ENOENT');
  await failsWith(text(fs.createReadStream('/missing')), 'ENOENT');
  await failsWith(fs.readFile('/user'), 'EISDIR');
  await failsWith(fs.writeFile('/user', 'x'), 'EISDIR');
  await failsWith(fs.writeFile('/bad', 5 as never), 'EINVAL');
  await failsWith(fs.writeFile('/bad', 'x', { chunkSize: 0 }), 'EINVAL');
  await failsWith(fs.writeFile('/bad', 'x', { flag: 'r' as never }), 'EINVAL');
  await failsWith(fs.writeFile('/bad', 'x', 'klingon' as never), 'EINVAL');
  await failsWith(fs.stat('/bad'), 'ENOENT');
});
