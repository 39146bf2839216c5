// Real processes, killed at the worst moments.
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ChunkReader } from '../../client/chunk-reader.ts';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { Upload } from '../../client/upload.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { outcomeOf } from '../support/outcome.ts';
import { seededBytes } from '../support/world.ts';

const NODES = ['node-1', 'node-2', 'node-3', 'node-4'];
const BYTES = seededBytes(24 * MiB);

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({
    nodes: NODES.length,
    deadAfterMs: 600_000,
    keepRemovedMs: 0,
  });
});
afterAll(() => cluster.stop());

const holds = async (path: string, bytes: Buffer) => (await cluster.read(path)).equals(bytes);
const replicaCounts = async (path: string) =>
  new Set((await cluster.chunksOf(path)).map(({ nodes }) => nodes.length));
const incoming = (node: string) => join(cluster.local.dirOf(node), 'incoming');

test('every write that was acknowledged survives kill -9 of all processes in mid-stream', async () => {
  const acknowledged: number[] = [];
  let next = 0;
  let isOver = false;
  const writers = Array.from({ length: 8 }, async () => {
    while (!isOver) {
      const index = next++;
      await cluster.write(`/many/${index}`, seededBytes(5000, index), { chunkSize: 2000 });
      acknowledged.push(index);
    }
  });
  await until('some are written', () => acknowledged.length >= 40);
  const restarting = cluster.killAllAndStart();
  isOver = true;
  await Promise.allSettled([restarting, ...writers]);
  await restarting;
  for (const index of acknowledged) {
    expect(await holds(`/many/${index}`, seededBytes(5000, index))).toBe(true);
  }
  expect(await cluster.fsck('/many')).toMatchObject({ healthy: true });
});

test.each([0, 1, 2])(
  'a put carries on when node %d of its pipeline dies in mid-chunk',
  async (place) => {
    let victim = '';
    const namenode: Client['namenode'] = async (name, args) => {
      const result = await cluster.client.namenode(name, args);
      if (name !== 'allocate') return result;
      // Frozen, it takes the connection and some bytes, and is then killed with the chunk half sent.
      const [{ nodes }] = result as [{ nodes: { id: string }[] }];
      victim = nodes[place].id;
      cluster.local.pause(victim);
      const hasBegun = () => place === 0 || readdirSync(incoming(nodes[place - 1].id)).length > 0;
      void until('the chunk is on its way', hasBegun).then(() => cluster.local.kill(victim));
      return result;
    };
    const upload = new Upload(namenode);
    const content = await upload.write([BYTES], { chunkSize: BYTES.length, replication: 3 });
    await upload.commit([{ path: `/pipeline/${place}`, ...content }], {
      mode: 'create',
      parents: true,
      release: true,
    });
    const others = NODES.filter((node) => node !== victim);
    for (const node of others)
      expect(existsSync(cluster.replicaPath(node, content.chunks[0].id))).toBe(true);
    expect([upload.warning, await holds(`/pipeline/${place}`, BYTES)]).toEqual([undefined, true]);
    await cluster.local.restart(victim);
  },
);

test('a put and a read both wait out a restart of the master', async () => {
  await cluster.write('/being-read', BYTES.subarray(0, 4000), { chunkSize: 1000 });
  const reading = cluster.client.read(await cluster.client.open('/being-read'));
  const pieces = [(await reading.next()).value];
  const put = cluster.spawn(['put', '--chunk-size', '1M', '-', '/waited']);
  await new Promise((sent) => put.child.stdin.write(BYTES.subarray(0, 3 * MiB), sent));
  await cluster.local.kill(MASTER);
  put.child.stdin.end(BYTES.subarray(3 * MiB, 6 * MiB));
  const read = (async () => {
    for await (const piece of reading) pieces.push(piece);
  })();
  await cluster.local.restart(MASTER);
  await read;
  expect(Buffer.concat(pieces).equals(BYTES.subarray(0, 4000))).toBe(true);
  expect(await put.ended).toMatchObject({ code: 0, stderr: '' });
  expect(await holds('/waited', BYTES.subarray(0, 6 * MiB))).toBe(true);
});

test('a read moves to another replica when its node dies in mid-stream', async () => {
  await cluster.write('/streamed', BYTES, { replication: 2 });
  const [{ id, size, nodes }] = await cluster.chunksOf('/streamed');
  const [location] = await cluster.client.namenode('locate', { chunks: [id] });
  const first = location?.nodes[0].id as string;
  const pieces: Buffer[] = [];
  for await (const piece of new ChunkReader(async () => location).read({ id, size })) {
    if (pieces.push(piece) === 1) await cluster.local.kill(first);
  }
  expect([nodes.length, Buffer.concat(pieces).equals(BYTES)]).toEqual([2, true]);
  await cluster.local.restart(first);
});

test('a writer that dies mid-file leaves the old file, and a retry works at once', async () => {
  await cluster.write('/kept', 'old');
  const put = cluster.spawn(['put', '-f', '--chunk-size', '1M', '-', '/kept']);
  await new Promise((sent) => put.child.stdin.write(BYTES.subarray(0, 5 * MiB), sent));
  put.child.kill('SIGKILL');
  await put.ended;
  expect(String(await cluster.read('/kept'))).toBe('old');
  expect(await cluster.dfs(['put', '-f', '-', '/kept'], { input: 'new' })).toMatchObject({
    code: 0,
  });
  expect(String(await cluster.read('/kept'))).toBe('new');
});

test('a node that cannot write acknowledges nothing, and another takes its place', async () => {
  rmSync(incoming('node-1'), { recursive: true });
  writeFileSync(incoming('node-1'), '');
  await cluster.write('/elsewhere', BYTES.subarray(0, 20_000), { chunkSize: 1000 });
  await cluster.settled('/elsewhere');
  const holders = (await cluster.chunksOf('/elsewhere')).flatMap(({ nodes }) => nodes);
  expect(new Set(holders)).toEqual(new Set(NODES.slice(1)));

  const put = await cluster.dfs(['put', '--replication', '4', '-', '/short'], { input: 'x' });
  expect([put.code, put.stderr]).toEqual([0, expect.stringContaining('3 replicas instead of 4')]);
  rmSync(incoming('node-1'));
  mkdirSync(incoming('node-1'));
  await cluster.settled('/short');
  expect(await replicaCounts('/short')).toEqual(new Set([4]));
});

test('when the reply to a commit or a rename is lost, the resend gets the first answer', async () => {
  const { url, token } = cluster.local.endpoint;
  const lost: string[] = [];
  const relay = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    let call: string | undefined;
    near.on('data', (bytes) => {
      if (bytes.includes('POST ')) call = /^POST \/rpc\/(commit|rename)/.exec(String(bytes))?.[1];
      if (bytes.includes('"trial":true')) call = undefined;
      far.write(bytes);
    });
    far.on('data', (bytes) => {
      if (!call || lost.includes(call)) return near.write(bytes);
      lost.push(call);
      near.destroy();
    });
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {});
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void relay.close());
  const { port } = relay.address() as AddressInfo;
  const fs = fileSystemOf(new Client({ url: `http://127.0.0.1:${port}`, token }));

  await fs.appendFile('/once', 'x');
  expect(await outcomeOf(fs.rename('/once', '/renamed'))).toBe('ok');
  expect([lost, await fs.readFile('/renamed', 'utf8')]).toEqual([['commit', 'rename'], 'x']);
});

test('appends that race are each whole, and none is lost', async () => {
  const fs = fileSystemOf(cluster.client);
  await fs.writeFile('/log', '', { chunkSize: 4 });
  const lines = [...'abcdefghijkl'].map((letter) => letter.repeat(10));
  await Promise.all(lines.map((line) => fs.appendFile('/log', `${line}\n`)));
  expect((await fs.readFile('/log', 'utf8')).trim().split('\n').sort()).toEqual(lines);
});

test('a node that was away while files were overwritten and deleted brings nothing back', async () => {
  for (const name of ['changed', 'deleted'])
    await cluster.write(`/away/${name}`, 'old', { replication: 4 });
  const old = (await cluster.fsck('/away')).checked.map(({ chunks }) => chunks[0].id);
  await cluster.local.kill('node-1');
  await cluster.write('/away/changed', 'new', { replication: 4 });
  await cluster.client.namenode('remove', { path: '/away/deleted' });
  await cluster.local.restart(MASTER);
  await cluster.local.restart('node-1');
  await cluster.settled('/away');
  await until('the old replicas are gone', () =>
    old.every((id) => !existsSync(cluster.replicaPath('node-1', id))),
  );
  for (const node of NODES.slice(1)) await cluster.local.kill(node);
  expect(String(await cluster.read('/away/changed'))).toBe('new');
  expect(await cluster.client.find('/away/deleted')).toBeUndefined();
});

test('fsck deletes no file that a suspect node may bring back', async () => {
  await cluster.write('/hostage', 'x', { replication: 1 });
  await cluster.local.kill((await cluster.chunksOf('/hostage'))[0].nodes[0]);
  await until('it is missed', async () => !(await cluster.fsck('/hostage')).healthy);
  expect((await cluster.dfs(['fsck', '/hostage', '-delete'])).stderr).toContain(
    'nothing was deleted',
  );
  expect(await cluster.client.find('/hostage')).toBeDefined();
});
