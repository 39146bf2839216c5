// The trash gives way on nodes whose disks are full.
import { describe, type TestContext, test } from 'vitest';
import { KiB, MiB } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { FaultyNode } from '../support/faulty-node.ts';
import { seededBytes } from '../support/world.ts';

const KEPT = seededBytes(2 * MiB);

/** Three nodes with these MiB above their reserves. On each, a file takes 2 and the trash takes 16. */
async function nearlyFull({ onTestFinished, expect }: TestContext, rooms: number[]) {
  const cluster = await TestCluster.start({ nodes: 0, replication: 3 });
  const nodes = rooms.map((_, index) => new FaultyNode(cluster, `small-${index}`));
  onTestFinished(async () => {
    await Promise.all(nodes.map((node) => node.stop()));
    await cluster.stop();
  });
  for (const [index, node] of nodes.entries()) {
    node.start({ diskBytes: (rooms[index] + 1) * MiB }, '--reserve', '1M');
  }
  await Promise.all(nodes.map((node) => node.becomes('live')));
  await cluster.write('/kept', KEPT);
  const removed = Array.from({ length: 16 }, (_, index) => `/removed-${index}`);
  for (const path of removed) {
    await cluster.write(path, seededBytes(MiB));
    await cluster.client.namenode('remove', { path });
  }
  await until('the master knows how full they are', async () =>
    (await cluster.nodes()).every(({ freeBytes }, index) => freeBytes < (rooms[index] - 18) * MiB),
  );
  const trash = async () => (await cluster.json('trash', 'list')).map(({ path }) => path);
  expect(await trash()).toEqual(removed);
  const put = (bytes: Buffer, chunkSize: number) =>
    cluster.dfs(['put', '--chunk-size', `${chunkSize}`, cluster.localFile('new', bytes), '/new']);
  return { cluster, removed, trash, put };
}

describe.concurrent('a put that is larger than the free space', () => {
  test.for([
    // The master still sees room when it places these, so it is the nodes that refuse them.
    { how: 'in small chunks', rooms: [22, 22, 22], mebibytes: 9, chunkSize: 256 * KiB },
    { how: 'in one chunk', rooms: [22, 22, 22], mebibytes: 9, chunkSize: 64 * MiB },
    { how: 'on one of the nodes', rooms: [100, 22, 100], mebibytes: 9, chunkSize: MiB },
    { how: 'by nearly all of the trash', rooms: [22, 22, 22], mebibytes: 19, chunkSize: MiB },
  ])('$how gets all its replicas', async ({ rooms, mebibytes, chunkSize }, context) => {
    const { expect } = context;
    const { cluster, removed, trash, put } = await nearlyFull(context, rooms);
    const bytes = seededBytes(mebibytes * MiB);
    expect(await put(bytes, chunkSize)).toMatchObject({ code: 0, stderr: '' });
    expect(await cluster.fsck()).toMatchObject({ healthy: true, missingReplicas: 0 });
    expect((await cluster.read('/new')).equals(bytes)).toBe(true);
    expect((await cluster.read('/kept')).equals(KEPT)).toBe(true);
    // The oldest went first.
    const left = await trash();
    expect(left).toEqual(removed.slice(removed.length - left.length));
  });

  test('and the trash of all nodes together fails whole', async (context) => {
    const { expect } = context;
    const { cluster, put } = await nearlyFull(context, [22, 22, 22]);
    expect(await put(seededBytes(61 * MiB), MiB)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is full'),
    });
    expect(await cluster.client.find('/new')).toBeUndefined();
    expect((await cluster.read('/kept')).equals(KEPT)).toBe(true);
  });
});
