import {
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { LocalCluster, MASTER } from '../../cluster/local/local-cluster.ts';
import { TestCluster, until } from '../support/cluster.ts';

const NODES = ['node-1', 'node-2'];

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 2, replication: 2, backupEveryMs: 500 });
});
afterAll(() => cluster.stop());

/** The master has a new port, and perhaps a new secret, after each start. */
const client = () => new Client(cluster.local.endpoint);
const fs = () => fileSystemOf(client());
const stop = () => new LocalCluster(cluster.local.home).stop();
const inFolder = (node: string, folder: string) => {
  const path = join(cluster.local.dirOf(node), folder);
  return existsSync(path) ? readdirSync(path).sort() : [];
};

test("losing the master's disk loses nothing that the automatic backup had", async () => {
  await fs().writeFile('/precious', 'only copy');
  const writtenMs = Date.now();
  await until('a later backup is on both nodes', async () => {
    const { latest } = await client().admin('backup', {});
    return latest && latest.madeMs > writtenMs && latest.nodes.length === 2;
  });
  const { clusterId } = JSON.parse(
    readFileSync(`${cluster.local.dirOf('node-1')}/node.json`, 'utf8'),
  );
  await stop();
  rmSync(cluster.local.dirOf(MASTER), { recursive: true });

  const blank = await cluster.dfs(['cluster', 'start']);
  expect(blank.code).toBe(1);
  expect(blank.stderr).toMatch(
    new RegExp(`cluster ${clusterId}, but the master is of cluster [\\w-]{36}.*dfs restore`),
  );
  expect((await cluster.dfs(['restore'])).stderr).toContain('Run dfs cluster stop first');
  await stop();
  for (const node of NODES) expect(cluster.replicaFiles(node)).toHaveLength(1);

  // The newest copy is damaged on one node, and the other's is taken.
  const newest = (node: string) =>
    join(cluster.local.dirOf(node), 'backups', inFolder(node, 'backups').at(-1) as string);
  writeFileSync(newest('node-2'), readFileSync(newest('node-2')).subarray(0, 100));
  expect(await cluster.ok('restore')).toMatch(/^Restored 1 file as of .*node-1/);
  await cluster.local.start({});
  expect(await fs().readFile('/precious', 'utf8')).toBe('only copy');
});

test('after a restore from an older backup nothing is deleted, and a newer one brings all back', async () => {
  const upload = client().upload();
  const straddling = await upload.write([Buffer.from('staged')], { chunkSize: 99, replication: 2 });
  expect(await cluster.ok('backup', 'older')).toBe('Backed up to older, node-1, node-2\n');
  await upload.commit([{ path: '/straddling', ...straddling }], { mode: 'create', release: true });
  await fs().writeFile('/newer', 'written later');
  await cluster.ok('backup', 'newer');
  expect(statSync(join(cluster.dir, 'newer')).mode & 0o777).toBe(0o600);

  await stop();
  await cluster.ok('restore', 'older');
  await cluster.local.start({});
  expect(await fs().readdir('/')).toEqual(['precious', 'user']);
  await until('they are set aside', () =>
    NODES.every((node) => inFolder(node, 'set-aside').length === 2),
  );
  expect(await cluster.ok('report')).toContain('Unknown replicas: 2, kept in');

  await stop();
  await cluster.ok('restore', 'newer');
  await cluster.local.start({});
  await until(
    'they are back',
    async () => (await client().namenode('fsck', { path: '/' })).healthy,
  );
  expect(await cluster.ok('cat', '/newer', '/straddling')).toBe('written laterstaged');
});

test("a token that the nodes' backups know to be revoked stays so, whichever is restored", async () => {
  const create = async (user: string) => (await cluster.ok('token', 'create', user)).trim();
  const works = (token: string) =>
    new Client({ url: cluster.local.endpoint.url, token }).session().then(
      () => true,
      () => false,
    );
  const [ann, bob] = [await create('ann'), await create('bob')];
  await cluster.ok('backup', 'both');
  const [{ id }] = await client().admin('listTokens', {});
  await client().admin('revokeToken', { id });
  await cluster.ok('backup');
  await stop();
  for (const name of readdirSync(cluster.local.dirOf(MASTER))) {
    if (name.startsWith('namenode.db')) rmSync(join(cluster.local.dirOf(MASTER), name));
  }
  const { stderr } = await cluster.dfs(['restore', 'both']);
  expect(stderr).toContain(`The token ${id} of ann stays revoked`);
  await cluster.local.start({});
  expect([await works(ann), await works(bob)]).toEqual([false, true]);
});

test("a restore goes to DFS_DIR, and what it makes belongs to that folder's owner", async () => {
  const dir = join(cluster.dir, 'service');
  mkdirSync(dir);
  if (process.getuid() === 0) chownSync(dir, 65_534, 65_534);
  await cluster.ok('backup', 'for-service');
  const { stdout } = await cluster.dfs(['restore', 'for-service'], { env: { DFS_DIR: dir } });
  expect(stdout).toContain(`into ${dir}`);
  expect(readdirSync(dir)).toContain('namenode.db');
  for (const name of readdirSync(dir))
    expect(statSync(join(dir, name)).uid).toBe(statSync(dir).uid);
});

test('a bad backup, or a bad place for one, is refused and changes nothing', async () => {
  const good = readFileSync(join(cluster.dir, 'newer'));
  const later = Buffer.from(good);
  later.writeUInt32BE(2, 4);
  later.writeUInt32BE(crc32(later.subarray(0, 16)), 16);
  const flipped = Buffer.from(good);
  flipped[good.length >> 1] ^= 1;
  const files = { later, flipped, text: 'hello' };
  for (const [name, content] of Object.entries(files)) cluster.localFile(name, content);

  const refusals = {
    'backup newer': 'File exists. Add -f',
    'backup nowhere/x': 'No such file or directory',
    'restore later --dir m1': 'has format 2',
    'restore flipped --dir m2': 'is damaged',
    'restore text --dir m3': 'is not a backup',
    'restore missing --dir m4': 'does not exist',
    'restore --dir m5': 'there is no backup',
  };
  const databases = () =>
    (readdirSync(cluster.dir, { recursive: true }) as string[]).filter((name) =>
      name.includes('.db'),
    );
  const before = databases();
  for (const [command, message] of Object.entries(refusals)) {
    const { code, stderr } = await cluster.dfs(command.split(' '));
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  }
  expect(databases()).toEqual(before);
});
