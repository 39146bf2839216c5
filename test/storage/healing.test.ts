import { execFileSync } from 'node:child_process';
import { existsSync, rmSync, truncateSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ChunkReader } from '../../client/chunk-reader.ts';
import { occupantOf } from '../../cluster/folder-lock.ts';
import { flipBit } from '../../cluster/local/faults.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { realDisk } from '../../datanode/disk.ts';
import { inspect } from '../../datanode/replica-file.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';

const BYTES = seededBytes(300_000);

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 3, deadAfterMs: 4000, keepRemovedMs: 0 });
});
afterAll(() => cluster.stop());

async function written(path: string, content: string | Buffer = BYTES, replication = 3) {
  await cluster.write(path, content, { replication });
  await cluster.settled(path);
  const [chunk] = await cluster.chunksOf(path);
  const files = chunk.nodes.map((node) => cluster.replicaPath(node, chunk.id));
  const soundOnDisk = async () => {
    const nodes = (await cluster.nodes()).map(({ id }) => cluster.replicaPath(id, chunk.id));
    const findings = await Promise.all(nodes.map((file) => inspect(realDisk, file, chunk.id)));
    return findings.filter((finding) => finding === 'good').length;
  };
  const mended = (count = replication) =>
    until(`${path} is mended`, async () => (await soundOnDisk()) === count);
  return { chunk, files, mended };
}

describe('a byte flips in one replica', () => {
  test.each([
    ['a whole read', 0, BYTES.length, false],
    ['a range', 149_000, 151_000, false],
    ["a read from the node's own disk", 0, BYTES.length, true],
  ])('%s notices, uses another, and has it mended', async (_, start, end, isLocal) => {
    const { chunk, files, mended } = await written('/flipped');
    await flipBit(files[0], chunk.size);
    const [location] = await cluster.client.namenode('locate', { chunks: [chunk.id] });
    location?.nodes.sort((a, b) => a.id.localeCompare(b.id));
    const local = { id: 'node-1', chunksDir: `${cluster.local.dirOf('node-1')}/chunks` };
    const reader = new ChunkReader(async () => location, isLocal ? local : undefined);
    expect((await buffer(reader.read(chunk, start, end))).equals(BYTES.subarray(start, end))).toBe(
      true,
    );
    await mended();
  });

  test('a long read goes on from another replica at the damaged span', async () => {
    const long = seededBytes(9_000_000);
    const { chunk, files, mended } = await written('/long', long);
    await flipBit(files[0], chunk.size, 2_500_000);
    const [location] = await cluster.client.namenode('locate', { chunks: [chunk.id] });
    location?.nodes.sort((a, b) => a.id.localeCompare(b.id));
    const read = await buffer(new ChunkReader(async () => location).read(chunk, 7));
    expect(read.equals(long.subarray(7))).toBe(true);
    await mended();
    await cluster.ok('rm', '/long');
  });

  test('a job gives the right result, though every replica is damaged somewhere', async () => {
    const { chunk, files, mended } = await written('/text', 'ab\n'.repeat(100_000));
    for (const [index, file] of files.entries()) await flipBit(file, chunk.size, index * 100_000);
    await cluster.ok('job', 'submit', 'wordcount', '--input', '/text', '--output', '/counts');
    expect(await cluster.lines('/counts')).toEqual(['ab\t100000']);
    await mended();
  });

  test('repair does not spread it', async () => {
    const { chunk, files, mended } = await written('/source', BYTES, 2);
    await flipBit(files[0], chunk.size, 0);
    await flipBit(files[1], chunk.size, 200_000);
    await cluster.ok('setrep', '3', '/source');
    await mended(3);
    expect((await cluster.read('/source')).equals(BYTES)).toBe(true);
  });

  test('the scrubber finds it unread, and a replica cut short or removed too', async () => {
    const [flipped, short, gone] = [await written('/a'), await written('/b'), await written('/c')];
    expect(await cluster.ok('chaos', 'corrupt', '/a')).toContain(flipped.chunk.id);
    truncateSync(short.files[0], 1000);
    rmSync(gone.files[1]);
    // A node that has just started soon makes its first pass.
    await cluster.killAllAndStart();
    for (const { mended } of [flipped, short, gone]) await mended();
  });

  test('if it is the only one, no wrong byte is served, and the replica is kept', async () => {
    const { files } = await written('/only', BYTES, 1);
    expect((await cluster.dfs(['chaos', 'corrupt', '/only'])).stderr).toContain(
      'last intact replica',
    );
    const { code, bytes, stderr } = await cluster.dfs(['cat', '/only']);
    expect([code, BYTES.subarray(0, bytes.length).equals(bytes)]).toEqual([1, true]);
    expect(stderr).toMatch(/`\/only'.*corrupt.*dfs fsck/);
    expect(existsSync(`${files[0]}.corrupt`)).toBe(true);
    expect(await cluster.fsck('/only')).toMatchObject({ healthy: false, corrupt: 1 });
    await cluster.ok('rm', '/only');
  });
});

test('a chunk that has lost all its replicas when the master starts harms only its file', async () => {
  await cluster.write('/lost/file', 'first-half', { chunkSize: 5 });
  const [, second] = await cluster.chunksOf('/lost/file');
  await cluster.local.kill(MASTER);
  for (const node of ['node-1', 'node-2', 'node-3']) rmSync(cluster.replicaPath(node, second.id));
  await cluster.local.restart(MASTER);
  await cluster.write('/lost/other', 'fine');

  const check = await cluster.dfs(['fsck', '/lost']);
  expect([check.code, check.stdout]).toEqual([1, expect.stringContaining("'/lost' is CORRUPT")]);
  expect(check.stdout).toContain(`/lost/file: MISSING 1 blocks of total size ${second.size} B.`);
  expect((await cluster.dfs(['fsck', '-list-corruptfileblocks'])).stdout).toBe(
    `The list of corrupt blocks under path '/' are:\n${second.id}\t/lost/file\nThe filesystem under path '/' has 1 CORRUPT blocks\n`,
  );
  expect(await cluster.json('report')).toMatchObject({ missing: 1 });

  await cluster.dfs(['fsck', '-move', '-delete']);
  expect(await cluster.ok('cat', '/lost+found/lost/file/00', '/lost/*')).toBe('firstfine');
  expect(await cluster.ok('fsck', '/lost', '-files', '-blocks', '-racks')).toMatch(
    /^\/lost <dir>\n\/lost\/other 4 bytes, replicated: replication=3, 1 block\(s\): {2}OK\n0\. \w{32} len=4 Live_repl=3 {2}\[\/default\/node-1, /,
  );
});

test('setrep -w leaves just that many replicas on the disks', async () => {
  const { mended } = await written('/set/file');
  expect(await cluster.ok('setrep', '-w', '1', '/set')).toBe(
    'Replication 1 set: /set/file\nWaiting for /set/file ... done\n',
  );
  await mended(1);
  const tooMany = await cluster.dfs(['setrep', '-w', '5', '/set']);
  expect([tooMany.code, tooMany.stderr]).toEqual([
    1,
    expect.stringContaining('3 nodes cannot hold 5'),
  ]);
  await cluster.ok('setrep', '-w', '2', '/set');
  await mended(2);
});

test('a wiped node is filled again', async () => {
  const { mended } = await written('/wiped');
  await cluster.ok('chaos', 'wipe', 'node-2');
  await mended();
  await cluster.settled();
});

test('a slow node still serves, and a paused one is routed around until it wakes', async () => {
  const { chunk } = await written('/paused', 'x', 1);
  await cluster.ok('chaos', 'slow', chunk.nodes[0]);
  const pid = String(occupantOf(cluster.local.dirOf(chunk.nodes[0]))?.pid);
  await until('it is held', () => execFileSync('ps', ['-o', 'stat=', '-p', pid]).includes('T'));
  expect(String(await cluster.read('/paused'))).toBe('x');
  await cluster.ok('chaos', 'pause', chunk.nodes[0]);
  await until('it is missed', async () => (await cluster.fsck('/paused')).missing === 1);
  await cluster.write('/meanwhile', 'y', { replication: 2 });
  await cluster.ok('chaos', 'resume', chunk.nodes[0]);
  await cluster.settled();
  expect(String(await cluster.read('/paused'))).toBe('x');
});

test('a blank node fills by balancing, and is emptied again by decommissioning', async () => {
  const big = seededBytes(6_000_000);
  await cluster.write('/spread', big, { chunkSize: 100_000, replication: 1 });
  const refused = await cluster.dfs(['decommission', 'node-1']);
  expect([refused.code, refused.stderr]).toEqual([
    1,
    expect.stringContaining('would leave 2 nodes'),
  ]);

  await cluster.ok('cluster', 'add-node');
  expect((await cluster.json('balance')).replicas).toBeGreaterThan(0);
  const used = (await cluster.nodes()).map(({ usedBytes }) => usedBytes);
  expect(Math.min(...used) / Math.max(...used)).toBeGreaterThan(0.85);
  expect(await cluster.json('balance')).toEqual({ replicas: 0, bytes: 0 });

  expect(await cluster.ok('decommission', 'node-1')).toContain('can be switched off');
  await cluster.write('/later', big, { chunkSize: 1_000_000 });
  await until('its disk is empty', () => cluster.replicaFiles('node-1').length === 0);
  await cluster.killAllAndStart();
  expect((await cluster.nodes()).map(({ state, isUp }) => [state, isUp])[0]).toEqual([
    'decommissioned',
    false,
  ]);
  expect(await cluster.fsck()).toMatchObject({ healthy: true, underReplicated: 0 });
  expect((await cluster.read('/spread')).equals(big)).toBe(true);
  const report = await cluster.ok('report');
  expect(report).toMatch(/^Configured Capacity: \d+ \(.*Live datanodes \(3\).*: Decommissioned/s);
});
