import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { salvageOrDelete } from '../../cli/files/fsck.ts';
import { put } from '../../client/operations/put.ts';
import { Upload } from '../../client/upload.ts';
import { corruptFile } from '../../cluster/local/faults.ts';
import { entriesOf } from '../../protocol/listing.ts';
import { DFS, startNode, TestCluster, until } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';

const BIG = seededBytes(8_000_000);

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
  mkdirSync(join(cluster.dir, 'tree/sub/empty'), { recursive: true });
  const files = { 'a.txt': 'A', 'b.txt': 'B', 'report[1] é+%.csv': 'C', 'sub/none': '' };
  for (const [name, content] of Object.entries(files)) cluster.localFile(`tree/${name}`, content);
  await cluster.ok('put', 'tree', '/fixed');
  await cluster.write('/big', BIG, { chunkSize: 100_000 });
});
afterAll(() => cluster.stop());

const pathsIn = async (path: string) => {
  const paths: string[] = [];
  for await (const entry of cluster.client.walk(path)) paths.push(entry.path);
  return paths;
};
const local = (name: string) => readFileSync(join(cluster.dir, name), 'utf8');

test('a folder goes there and back, with its empty files and folders and its odd names', async () => {
  await cluster.ok('get', '/fixed', 'back');
  const names = (folder: string) =>
    readdirSync(join(cluster.dir, folder), { recursive: true }).sort();
  expect(names('back')).toEqual(names('tree'));
  expect(local('back/report[1] é+%.csv')).toBe('C');
});

test('patterns match on both sides, and a name that exists is no pattern', async () => {
  await cluster.ok('put', 'tree/*.txt', '/globbed/');
  expect(await cluster.ok('cat', '/globbed/{b,a}.t?t', '/fixed/report[1] é+%.csv')).toBe('ABC');
  await cluster.ok('get', '/glob*/[a-b].txt', 'two');
  expect(local('two/a.txt') + local('two/b.txt')).toBe('AB');
});

test('standard input is stored, under the home folder if the path is relative', async () => {
  await cluster.dfs(['-put', '--chunk-size', '3M', '-', 'piped'], { input: BIG });
  const { home } = await cluster.client.session();
  expect(await cluster.json('ls')).toMatchObject([
    { path: `${home}/piped`, type: 'file', size: BIG.length },
  ]);
  expect((await cluster.dfs(['cat', 'piped'])).bytes.equals(BIG)).toBe(true);
});

test('ls prints the columns of hdfs dfs', async () => {
  expect(await cluster.ok('ls', '/fixed/sub')).toMatch(
    /^Found 2 items\ndrwxr-xr-x {3}- \S+ supergroup {10}0 \d{4}-\d\d-\d\d \d\d:\d\d \/fixed\/sub\/empty\n-rw-r--r-- {3}1 .* \/fixed\/sub\/none\n$/,
  );
  expect(await cluster.ok('ls', '-h', '/big')).toContain(' 7.6 M ');
  expect((await cluster.json('ls', '-R', '/fixed')).map(({ path }) => path)).toEqual(
    await pathsIn('/fixed'),
  );
});

test('mkdir, mv and rm, which goes on after a path that fails', async () => {
  await cluster.ok('mkdir', '-p', '/m/x/y', '/m/into');
  for (const name of ['1', '2']) await cluster.write(`/m/${name}`, name);
  await cluster.ok('mv', '/m/[12]', '/m/x', '/m/into');
  expect(await pathsIn('/m/into')).toEqual(['/m/into/1', '/m/into/2', '/m/into/x', '/m/into/x/y']);
  expect(await cluster.dfs(['rm', '/m/missing', '/m/into/1'])).toMatchObject({
    code: 1,
    stdout: 'Deleted /m/into/1\n',
    stderr: "rm: `/m/missing': No such file or directory\n",
  });
  expect(await cluster.ok('rm', '-r', '-f', '/m', '/m')).toBe('Deleted /m\n');
});

test('appendToFile, concat and truncate', async () => {
  await cluster.ok('appendToFile', 'tree/a.txt', 'tree/b.txt', '/edit/log');
  await cluster.dfs(['appendToFile', '-', '/edit/log'], { input: 'cd' });
  await cluster.write('/edit/more', 'efg');
  await cluster.ok('concat', '/edit/log', '/edit/m*');
  expect(await cluster.ok('truncate', '-w', '6', '/edit/log')).toBe(
    'Waiting for /edit/log ...\nTruncated /edit/log to length: 6\n',
  );
  expect(await cluster.ok('cat', '/edit/*')).toBe('ABcdef');
});

test('chmod, chown and chgrp', async () => {
  await cluster.write('/owned/sub/f', 'x');
  await cluster.ok('chmod', '-R', 'go=,g+rX', '/owned');
  await cluster.ok('chown', '-R', 'ann:staff', '/owned/sub');
  await cluster.ok('chgrp', 'others', '/owned/sub/f');
  expect(await cluster.json('ls', '-R', '/owned')).toMatchObject([
    { permission: '750', owner: 'ann', group: 'staff' },
    { permission: '640', owner: 'ann', group: 'others' },
  ]);
  await cluster.ok('chmod', '1777', '/owned');
  expect(await cluster.ok('ls', '-d', '/owned')).toMatch(/^drwxrwxrwt /);
});

test('safemode refuses a put at once, and lets reads go on', async () => {
  expect(await cluster.ok('safemode', 'enter')).toBe('Safe mode is ON\n');
  expect((await cluster.dfs(['put', 'tree/a.txt', '/frozen'])).stderr).toContain(
    'dfs safemode leave',
  );
  expect(String(await cluster.read('/fixed/a.txt'))).toBe('A');
  const waiting = cluster.dfs(['safemode', 'wait']);
  expect(await cluster.ok('safemode', 'leave')).toBe('Safe mode is OFF\n');
  expect((await waiting).stdout).toBe('Safe mode is OFF\n');
});

describe('bad input', () => {
  test.concurrent.each([
    ['put nothing /x', 1, 'No such file or directory'],
    ['put tree/a.txt nothing /x/', 1, 'No such file or directory'],
    ['put tree/b.txt /fixed/a.txt', 1, 'File exists. Add -f'],
    ['put tree/a.txt /fixed/a.txt/x', 1, 'Is not a directory'],
    ['put --chunk-size 2G tree/a.txt /x', 255, 'at most 1 GiB'],
    ['cp --chunk-size 1 /big /x', 1, 'Use a larger --chunk-size'],
    ['get /fixed/b.txt tree/a.txt', 1, 'File exists. Add -f'],
    ['cat /fixed', 1, "For its files, use '/fixed/*'"],
    ['cat tree/a.txt', 1, 'It exists on your own disk'],
    ['ls /fixed/*.none', 1, 'Nothing matches'],
    ['mkdir /x/y', 1, 'Add -p'],
    ['rm /fixed', 1, 'Add -r'],
    ['rm -r /', 1, 'the root cannot'],
    ['mv /fixed /fixed/sub', 1, 'is a subdirectory of itself'],
    ['mv /fixed/b.txt /fixed/a.txt', 1, 'File exists'],
    ['truncate 5 /fixed/a.txt', 255, 'cannot be truncated to 5'],
    ['chmod 999 /fixed', 255, 'Write a mode such as'],
    ['decommission node-9', 1, 'has no node "node-9"'],
    ['lss', 255, 'Did you mean ls?'],
  ])('dfs %s', async (command, code, message) => {
    const result = await cluster.dfs(command.split(' '));
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toContain('    at ');
    expect(await cluster.client.find('/x')).toBeUndefined();
    expect(`${await cluster.read('/fixed/a.txt')}${local('tree/a.txt')}`).toBe('AA');
  });
});

test('cat into a reader that leaves stops quietly', async () => {
  const cat = cluster.spawn(['cat', '/big']);
  cat.child.stdout.once('data', () => cat.child.stdout.destroy());
  const { code, stderr, bytes } = await cat.ended;
  expect([code, stderr, bytes.length < BIG.length]).toEqual([0, '', true]);
});

test('a command that changes files goes on to the end when its reader leaves', async () => {
  for (const name of ['1', '2', '3']) await cluster.write(`/unread/${name}`, 'text');
  const unread = async (...args: string[]) => {
    const command = cluster.spawn([...args, '/unread/*']);
    command.child.stdout.destroy();
    expect(await command.ended).toMatchObject({ code: 0, stderr: '' });
    return cluster.client.find('/unread/3');
  };
  expect(await unread('truncate', '1')).toMatchObject({ size: 1 });
  expect(await unread('setrep', '2')).toMatchObject({ replication: 2 });
  expect(await unread('rm')).toBeUndefined();
});

test('fsck -move -delete keeps a file that has changed since it was salvaged', async () => {
  const damage = async (content: string) => {
    await cluster.write('/rotten', content, { chunkSize: 2 });
    await corruptFile(cluster.client, '/rotten', (id) => cluster.local.dirOf(id));
    await expect(cluster.read('/rotten')).rejects.toThrow(/no replica of chunk .* is corrupt/);
    await until('the master knows', async () => !(await cluster.fsck('/rotten')).healthy);
  };
  await damage('aabb');
  const { chunks } = cluster.client;
  const read = chunks.read.bind(chunks);
  vi.spyOn(chunks, 'read').mockImplementationOnce(async function* (chunk) {
    yield* read(chunk);
    await damage('ccdd');
  });
  await salvageOrDelete(cluster.client, ['/gone', '/rotten'], { move: true, delete: true });
  expect(String(await cluster.read('/lost+found/rotten/2'))).toBe('bb');
  expect(await cluster.client.find('/rotten')).toMatchObject({ size: 4 });
  expect((await cluster.dfs(['fsck', '/rotten', '-delete'])).stderr).toBe('Deleted /rotten\n');
});

test('Ctrl-C in a put leaves no file and frees its chunks', async () => {
  const count = () => cluster.replicaFiles('node-1');
  const before = new Set(count());
  const fresh = () => count().filter((path) => !before.has(path)).length;
  const interrupted = cluster.spawn(['put', '--chunk-size', '1K', '-', '/interrupted']);
  interrupted.child.stdin.write(BIG.subarray(0, 4096));
  await until('its chunks are stored', () => fresh() === 4);
  interrupted.child.kill('SIGINT');
  expect((await interrupted.ended).code).toBe(130);
  await until('they are freed', () => fresh() === 0);
  expect(await cluster.client.find('/interrupted')).toBeUndefined();
});

test('a progress bar is drawn on a terminal and then cleared, and is not drawn elsewhere', async () => {
  cluster.localFile('big', BIG.subarray(0, 600_000));
  const args = ['put', '-f', '--chunk-size', '2K', 'big', '/drawn'];
  const terminal = cluster.localFile('terminal.cjs', 'process.stderr.isTTY = true;');
  const { stderr } = await startNode(['-r', terminal, DFS, ...args], {
    cwd: cluster.dir,
    env: cluster.env,
  }).ended;
  expect(stderr).toMatch(/^\r[█░]{20} +\d+% {2}[\d.]+ KiB of 585.9 KiB {2}.*\/s/);
  expect(stderr.endsWith('\r\x1b[K')).toBe(true);
  expect((await cluster.dfs(args)).stderr).toBe('');
});

test('10,000 one-line files are put in batches, listed in pages, and read by few tasks', async () => {
  const calls: string[] = [];
  const upload = new Upload((name, args) => {
    calls.push(name);
    return cluster.client.namenode(name, args);
  });
  const files = Array.from({ length: 10_000 }, (_, index) => ({
    path: `/small/${index}`,
    size: 5,
    open: () => [Buffer.from('word\n')],
  }));
  await put(
    cluster.client,
    upload,
    { files, emptyFolders: [], ifExists: 'refuse' },
    await cluster.client.layout(),
  );
  await upload.release();
  expect(calls.length).toBeLessThan(200);
  const page = await cluster.client.namenode('list', { path: '/small' });
  expect([entriesOf(page).length, (await pathsIn('/small')).length]).toEqual([1000, 10_000]);
  const job = await cluster.json(
    'job',
    'submit',
    'wordcount',
    '--input',
    '/small',
    '--output',
    '/words',
  );
  expect(job.counters.mapTasks).toBeLessThan(50);
  expect(await cluster.lines('/words')).toEqual(['word\t10000']);
});
