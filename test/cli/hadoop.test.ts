// What the comparison with Hadoop's own shell, in test/interop/, does not reach.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
} from 'node:fs';
import { appendFile, open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { hadoopNumber } from '../../cli/output.ts';
import { hadoopChecksum } from '../../client/operations/hadoop-checksum.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';

const cluster = await TestCluster.start({ nodes: 1, replication: 1 });
afterAll(() => cluster.stop());
const { url, token } = cluster.local.endpoint;
const REMOTE = url.replace('http', 'webhdfs');
await cluster.write('/d/a', 'alpha\n');
await cluster.write('/d/sub/b', 'beta');
await cluster.write('/cut.gz', gzipSync('x'.repeat(99)).subarray(0, -4));
await cluster.write('/x.bz2', 'BZh');
await cluster.write('/french', 'Objé');

test('numbers are shortened as Hadoop shortens them', () => {
  const shown = [1023, 1024, 1536, 1025, 2 ** 20 - 1, 2 ** 27].map((n) => hadoopNumber(n, true));
  expect(shown).toEqual(['1023', '1 K', '1.5 K', '1.0 K', '1.0 M', '128 M']);
});

test("a checksum is HDFS's, however the bytes arrive", async () => {
  async function* pieces(bytes: Buffer, size: number) {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  // As printed by Hadoop 3.5.0.
  expect((await hadoopChecksum(pieces(Buffer.from('alpha\n'), 1), 2 ** 27)).bytes).toBe(
    '00000200000000000000000025159f24e812984b52bc4680c9efd22f',
  );
  const bytes = seededBytes(5000);
  expect(await hadoopChecksum(pieces(bytes, 333), 1100)).toEqual(
    await hadoopChecksum(pieces(bytes, 5000), 1100),
  );
});

test.concurrent.each([
  ['-count hdfs:///d', 0, '           2            2                 10 /d\n'],
  ['-du /d', 0, '6  6  /d/a\n4  4  /d/sub\n'],
  ['-find /d -iname B -print0', 0, '/d/sub/b\0'],
  ['-stat %n:%b:%A /d/a', 0, 'a:6:rw-r--r--\n'],
  ['dfsadmin -safemode get', 0, 'Safe mode is OFF\n'],
  ['-help du', 0, 'Example:\n  dfs du -s -h /logs'],
  ['streaming -help', 0, 'Example:\n  dfs streaming'],
  ['-ls -- -json', 1, "/-json'"],
  ['-text /french', 0, 'Objé'],
  ['-text /cut.gz', 1, 'cannot be decompressed'],
  ['-text /x.bz2', 1, 'dfs cat prints its bytes'],
  ['-ls hdfs://namenode:8020/d', 1, 'names another filesystem'],
  ['-cp /d/a file:///tmp/a', 1, 'is on your own disk'],
  ['-mv /d/a file:a', 1, 'is on your own disk'],
  ['-mkdir -p s3a://bucket/key', 1, 's3a:// is not understood'],
  ['-get /d/a s3a://bucket/key', 1, 'on your own disk is needed'],
  ['fs -du -s /d', 0, '10  10  /d'],
  ['distcp /d /e', 255, 'dfs cp copies'],
  ['namenode -format', 255, 'nothing to format'],
  ['-truncate 1K /d/a', 255, 'cannot be truncated to 1024'],
  ['-cp -f /d/a /d/a', 1, 'are identical'],
  ['-touch -t 20260231:000000 /d/a', 255, 'yyyyMMdd:HHmmss'],
  ['dfsadmin -refreshNodes', 255, 'use dfs decommission'],
])('dfs %s', async (line, code, output) => {
  const result = await cluster.dfs(line.split(' '));
  expect(result).toMatchObject({
    code,
    [code ? 'stderr' : 'stdout']: expect.stringContaining(output),
  });
});

test('a local path may be written with file:', async () => {
  const local = `file://${cluster.dir}/a%20b`;
  await cluster.ok('get', '/d/a', local);
  await cluster.ok('put', 'file:a b', '/twice');
  await cluster.ok('appendToFile', local, '/twice');
  await cluster.ok('getmerge', '/twice', 'file:merged');
  expect(readFileSync(join(cluster.dir, 'merged'), 'utf8')).toBe('alpha\nalpha\n');
});

test('a checksum of many blocks lets other work run', async () => {
  async function* content() {
    yield Buffer.alloc(5000);
  }
  const other = new Promise((resolve) => setImmediate(resolve, 'other'));
  expect(await Promise.race([hadoopChecksum(content(), 1), other])).toBe('other');
});

test("a script's arguments reach it as they were written", async () => {
  const script = cluster.localFile('args.js', 'console.log(...process.argv.slice(2))');
  expect(await cluster.ok('run', script, '-url', '-help')).toBe('-url -help\n');
});

test('test -w answers for the user who asks', async () => {
  const env = { DFS_URL: url, DFS_TOKEN: (await cluster.user('ann')).master.endpoint.token };
  const results = await Promise.all(
    ['-r', '-w'].map((flag) => cluster.dfs(['test', flag, '/d/a'], { env })),
  );
  expect(results.map(({ code, stderr }) => [code, stderr])).toEqual([
    [0, ''],
    [1, ''],
  ]);
});

test('tail -f prints what is appended, and starts again when the file is replaced', async () => {
  await cluster.write('/log', 'one ');
  const tail = cluster.spawn(['tail', '-f', '/log']);
  await until('it has begun', () => tail.output().stdout === 'one ');
  await cluster.write('/more', 'two ');
  await cluster.client.namenode('concat', { path: '/log', sources: ['/more'] });
  await until('it has followed', () => tail.output().stdout === 'one two ');
  await cluster.write('/log', 'a longer third');
  await until('it has started again', () => tail.output().stdout === 'one two a longer third');
  tail.child.kill();
  expect((await tail.ended).stderr).toContain('replaced or truncated');
});

test('moveFromLocal removes a link, and not what it leads to', async () => {
  for (const name of ['moved', 'linked']) mkdirSync(join(cluster.dir, name));
  cluster.localFile('moved/own', 'own');
  cluster.localFile('linked/other', 'other');
  symlinkSync('../linked', join(cluster.dir, 'moved/link'));
  await cluster.ok('moveFromLocal', 'moved', '/moved');
  expect(`${await cluster.read('/moved/link/other')}`).toBe('other');
  expect([
    existsSync(join(cluster.dir, 'moved')),
    readdirSync(join(cluster.dir, 'linked')),
  ]).toEqual([false, ['other']]);
});

test('moveFromLocal keeps a file that grew after it was read', async () => {
  const [log, pipe] = [cluster.localFile('grows', 'one '), join(cluster.dir, 'gate')];
  execFileSync('mkfifo', [pipe]);
  const move = cluster.dfs(['moveFromLocal', log, pipe, '/gated/']);
  const gate = await open(pipe, 'w');
  await appendFile(log, 'two');
  await gate.close();
  expect(await move).toMatchObject({ code: 1, stderr: expect.stringContaining('it was kept') });
  expect(readFileSync(log, 'utf8')).toBe('one two');
});

test('get -f writes into a pipe and through a link, and leaves a private file private', async () => {
  const [pipe, link] = ['pipe', 'link'].map((name) => join(cluster.dir, name));
  const file = cluster.localFile('private', 'before');
  chmodSync(file, 0o600);
  symlinkSync(file, link);
  await cluster.ok('get', '-f', '/d/a', link);
  expect([readFileSync(file, 'utf8'), lstatSync(file).mode & 0o777]).toEqual(['alpha\n', 0o600]);
  execFileSync('mkfifo', [pipe]);
  const [piped] = await Promise.all([
    readFile(pipe, 'utf8'),
    cluster.ok('get', '-f', '/d/a', pipe),
  ]);
  expect([piped, lstatSync(pipe).isFIFO()]).toEqual(['alpha\n', true]);
});

test('get -p never opens a private file to others, and leaves the mode of a pipe alone', async () => {
  await cluster.write('/own/private', 'private');
  await cluster.write('/own/gate', 'gate');
  await cluster.ok('chmod', '600', '/own/private');
  mkdirSync(join(cluster.dir, 'own'));
  const [file, pipe] = ['own/private', 'own/gate'].map((name) => join(cluster.dir, name));
  execFileSync('mkfifo', ['-m', '666', pipe]);
  const modeOf = (path: string) => lstatSync(path).mode & 0o777;
  const get = cluster.ok('get', '-f', '-p', '/own/*', 'own');
  await until('the first is there, while the pipe holds up the end', () => existsSync(file));
  const meanwhile = modeOf(file);
  await Promise.all([readFile(pipe), get]);
  expect([meanwhile, modeOf(file), modeOf(pipe)]).toEqual([0o600, 0o600, 0o666]);
});

test('backup -f writes through a link, and replaces no pipe', async () => {
  const [pipe, link] = ['backup-pipe', 'backup-link'].map((name) => join(cluster.dir, name));
  const file = cluster.localFile('backup-file', '');
  symlinkSync(file, link);
  execFileSync('mkfifo', [pipe]);
  await cluster.ok('backup', '-f', link);
  expect([lstatSync(link).isSymbolicLink(), lstatSync(file).size > 0]).toEqual([true, true]);
  expect((await cluster.dfs(['backup', '-f', pipe])).stderr).toContain('a pipe or a device');
  expect(lstatSync(pipe).isFIFO()).toBe(true);
});

test('cp -f -d of a file onto itself, by another address, does not write into it', async () => {
  await cluster.write('/self', 'self');
  // An overwrite keeps the mode, and a draft that is renamed does not.
  await cluster.client.namenode('setAttributes', { changes: [{ path: '/self', mode: 0o666 }] });
  const args = ['cp', '-f', '-d', `${REMOTE}/self`, `${REMOTE.replace('127.0.0.1', '127.1')}/self`];
  expect((await cluster.dfs(args, { env: { DFS_WEBHDFS_TOKEN: token } })).stderr).toBe('');
  expect(await cluster.client.find('/self')).toMatchObject({ size: 4, mode: 0o644 });
});

test('getmerge that fails leaves the local file as it was', async () => {
  const path = cluster.localFile('merged', 'before');
  expect((await cluster.dfs(['getmerge', '/d', '/none', path])).code).toBe(1);
  expect(readFileSync(path, 'utf8')).toBe('before');
});

test("cp reaches another filesystem with that one's token, never with ours", async () => {
  const args = ['cp', '-p', `${REMOTE}/d`, `${REMOTE}/copy`];
  const refused = await cluster.dfs(args, { env: { DFS_URL: url, DFS_TOKEN: token } });
  expect(refused.stderr).toContain('DFS_WEBHDFS_TOKEN');
  expect(await cluster.dfs(args, { env: { DFS_WEBHDFS_TOKEN: token } })).toMatchObject({
    code: 0,
    stderr: '',
  });
  const { modifiedMs } = await cluster.client.namenode('stat', { path: '/d/sub/b' });
  expect(await cluster.client.find('/copy/sub/b')).toMatchObject({ size: 4, modifiedMs });
});

test('cp goes on after a file that it may not read, and leaves no draft of it', async () => {
  await cluster.client.namenode('setAttributes', { changes: [{ path: '/d/a', mode: 0o600 }] });
  const bob = (await cluster.user('bob')).master.endpoint.token;
  const env = { DFS_URL: url, DFS_TOKEN: bob, DFS_WEBHDFS_TOKEN: bob };
  const result = await cluster.dfs(['cp', '/d', `${REMOTE}/user/bob`], { env });
  expect(result).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`/d/a': Permission denied"),
  });
  const paths: string[] = [];
  for await (const { path } of cluster.client.walk('/user/bob/d')) paths.push(path);
  expect(paths).toEqual(['/user/bob/d/sub', '/user/bob/d/sub/b']);
});
