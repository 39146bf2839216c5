// put, get and cp among special files, and when they are interrupted and run again.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Upload } from '../../client/upload.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 2, replication: 1, trustUserName: true });
});
afterAll(() => cluster.stop());

const local = (name: string) => join(cluster.dir, name);
const run = (command: string) => cluster.dfs(command.split(' '));
const ok = (command: string) => cluster.ok(...command.split(' '));
const failure = (message: string) => ({ code: 1, stderr: expect.stringContaining(message) });
const firstChunk = async (path: string) => (await cluster.client.open(path)).chunks[0].id;

function makeFiles(files: Record<string, string>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(local(name)), { recursive: true });
    cluster.localFile(name, content);
  }
}

async function pathsIn(folder: string) {
  const paths: string[] = [];
  for await (const { path } of cluster.client.walk(folder)) paths.push(path);
  return paths;
}

describe('special files', () => {
  const CAUSES = {
    broken: 'a broken link to gone',
    'caf\ufffd': 'a name that is not UTF-8',
    device: 'a device',
    pipe: 'a named pipe',
    self: 'a broken link to self',
    socket: 'a socket',
    'sub/up': 'a link to a folder that holds it',
  };
  const server = createServer();
  beforeAll(async () => {
    makeFiles({ 'odd/plain': 'plain', 'odd/real\ufffd': 'a real character' });
    mkdirSync(local('odd/sub'));
    const links = {
      broken: 'gone',
      device: '/dev/zero',
      self: 'self',
      'sub/up': '..',
      to: 'plain',
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, local(`odd/${name}`));
    writeFileSync(Buffer.concat([Buffer.from(local('odd/caf')), Buffer.of(0xe9)]), 'latin-1');
    execFileSync('mkfifo', [local('odd/pipe')]);
    await once(server.listen(local('odd/socket')), 'listening');
  });
  afterAll(() => void server.close());

  test.concurrent.each([
    ['put odd /refused', "odd/broken' is a broken link to gone, so it cannot be copied, nor can 6"],
    ['put odd/pi* /refused', 'is a named pipe, so it cannot be copied. dfs put --skip-special'],
    ['put odd/socket /refused', 'is a socket'],
    ['put odd/broken /refused', 'is a broken link'],
    ['appendToFile odd/pi* /refused', 'is a named pipe'],
    ['job submit wordcount --input file:odd/pi* --output /refused', 'is a named pipe'],
  ])('dfs %s is refused', async (command, message) => {
    expect(await run(command)).toMatchObject(failure(message));
    expect(await cluster.client.find('/refused')).toBeUndefined();
  });

  test('--skip-special names each, and copies the rest', async () => {
    const lines = Object.entries(CAUSES).map(
      ([name, cause]) => `warning: left out \`${local(`odd/${name}`)}', which is ${cause}\n`,
    );
    expect(await run('put --skip-special odd /odd')).toMatchObject({
      code: 0,
      stderr: lines.join(''),
    });
    expect(await pathsIn('/odd')).toEqual(['/odd/plain', '/odd/real\ufffd', '/odd/sub', '/odd/to']);
    await ok('put --skip-special odd/pipe odd/plain /named');
    expect(await pathsIn('/named')).toEqual(['/named/plain']);
  });
});

describe('--update', () => {
  test('put keeps what it has stored when it is interrupted, and goes on from there', async () => {
    makeFiles({ 'up/same': 'same', 'up/sub/changed': 'old', 'up/large': '' });
    // In such small chunks, this takes minutes.
    truncateSync(local('up/large'), 20 * MiB);
    const first = cluster.spawn('put --update --chunk-size 100 up /put'.split(' '));
    await until('the small files are there', () => cluster.client.find('/put/same'));
    first.child.kill('SIGINT');
    expect((await first.ended).code).toBe(130);
    expect(await pathsIn('/put')).toEqual(['/put/same', '/put/sub', '/put/sub/changed']);

    const chunk = await firstChunk('/put/same');
    makeFiles({ 'up/sub/changed': 'new', 'up/large': 'L' });
    utimesSync(local('up/sub/changed'), 1000, 1000);
    await ok('put --update up /put');
    expect(await ok('cat /put/same /put/sub/changed /put/large')).toBe('samenewL');
    expect([await firstChunk('/put/same'), (await pathsIn('/put')).length]).toEqual([chunk, 4]);
  });

  test('get and cp that a signal ends leave no partial file, and go on from there', async () => {
    for (const [path, near] of [
      ['/from/a', 'node-1'],
      ['/from/stalled', 'node-2'],
    ]) {
      const upload = new Upload(cluster.client.namenode, { near });
      const written = await upload.write([Buffer.from(path)], { chunkSize: 99, replication: 1 });
      const file = { path, ...written, modifiedMs: 1_700_000_000_123 };
      await upload.commit([file], { mode: 'create', parents: true, release: true });
    }
    cluster.local.pause('node-2');
    onTestFinished(() => cluster.local.resume('node-2'));
    const signals = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 };
    const interruptGet = async ([signal, code]: [string, number]) => {
      const { child, ended } = cluster.spawn(['get', '/from', signal]);
      await until('one file is whole, and one is under way', () => {
        return existsSync(local(`${signal}/a`)) && readdirSync(local(signal)).length === 2;
      });
      child.kill(signal as NodeJS.Signals);
      expect([(await ended).code, readdirSync(local(signal))]).toEqual([code, ['a']]);
    };
    const interruptCp = async () => {
      const { child, ended } = cluster.spawn(['cp', '--update', '/from', '/cp']);
      await until('one file is whole', () => cluster.client.find('/cp/a'));
      child.kill('SIGTERM');
      expect([(await ended).code, await pathsIn('/cp')]).toEqual([143, ['/cp/a']]);
    };
    await Promise.all([...Object.entries(signals).map(interruptGet), interruptCp()]);
    cluster.local.resume('node-2');
    await until('it is back', async () => (await cluster.nodes()).every(({ isUp }) => isUp));

    const identities = async () => [statSync(local('SIGTERM/a')).ino, await firstChunk('/cp/a')];
    const before = await identities();
    await Promise.all([ok('get --update /from SIGTERM'), ok('cp --update /from /cp')]);
    expect(await identities()).toEqual(before);
    expect(readFileSync(local('SIGTERM/stalled'), 'utf8')).toBe('/from/stalled');
    expect(String(await cluster.read('/cp/stalled'))).toBe('/from/stalled');
  });

  test('get and cp, also to WebHDFS, replace just what differs in size or time', async () => {
    const { user } = await cluster.client.session();
    const remote = cluster.local.endpoint.url.replace('http://', `webhdfs://${user}@`);
    const update = () =>
      Promise.all([ok('get --update /source got'), ok(`cp --update /source ${remote}/remote`)]);
    const identities = async () => [
      statSync(local('got/same')).ino,
      await firstChunk('/remote/same'),
    ];
    for (const name of ['same', 'time', 'size']) await cluster.write(`/source/${name}`, 'old');
    await update();
    const before = await identities();
    const { modifiedMs } = await cluster.client.open('/source/size');
    await cluster.write('/source/time', 'new');
    await cluster.write('/source/size', 'longer');
    await cluster.client.namenode('setAttributes', {
      changes: [{ path: '/source/size', modifiedMs }],
    });
    await update();
    expect(await identities()).toEqual(before);
    expect(await ok('cat /remote/*')).toBe('oldlongernew');
    const texts = readdirSync(local('got')).map((name) => readFileSync(local(`got/${name}`)));
    expect(texts.join('')).toBe('oldlongernew');
  });

  test.concurrent.each([
    ['/t1', ['other'], ['other', 'dir/a']],
    ['/t2', ['a', 'dir/b'], ['a', 'dir/a', 'dir/b']],
    ['/t3/', ['a'], ['a', 'dir/a']],
    ['/t4/dir', ['stale'], ['stale', 'a']],
    ['/t5', ['a', 'other'], undefined],
  ])('put dir %s, which holds %j, gives %j', async (target, there, after) => {
    makeFiles({ [`${target}/dir/a`]: 'a' });
    for (const name of there) await cluster.write(join(target, name), 'there');
    expect(await cluster.dfs(['put', '--update', local(`${target}/dir`), target])).toMatchObject(
      after ? { code: 0 } : failure('may or may not be its copy'),
    );
    const files = (await cluster.fsck(target)).checked.map(({ path }) => path);
    expect(files.sort()).toEqual((after ?? there).map((name) => join(target, name)).sort());
  });
});

test
  .runIf(process.platform === 'linux')
  .concurrent.each([
    'get /any /proc/nope/x',
    'get /any /proc/nope',
    'getmerge /any /proc/nope/x',
    'namenode --port 0 --dir /proc/nope/x',
  ])('dfs %s is an error', async (command) => {
  await cluster.write('/any', '');
  expect(await run(command)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/`\/proc\/nope' cannot be made|cannot write to \/proc/),
  });
});
