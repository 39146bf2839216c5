import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { TestCluster, until } from '../support/cluster.ts';
import { MOBY_DICK, TEST_DATA } from '../support/data.ts';

describe.skipIf(!TEST_DATA)('Moby-Dick in 256K chunks on four nodes', () => {
  let cluster: TestCluster;
  beforeAll(async () => {
    cluster = await TestCluster.start({ nodes: 4, deadAfterMs: 3000 });
    await cluster.ok('put', '--chunk-size', '256K', MOBY_DICK, '/books/moby.txt');
  });
  afterAll(() => cluster.stop());

  const comesBack = async () =>
    (await cluster.dfs(['cat', '/books/moby.txt'])).bytes.equals(readFileSync(MOBY_DICK));

  test('comes back byte for byte, from five chunks with three replicas each', async () => {
    expect(await comesBack()).toBe(true);
    const [{ chunks }] = (await cluster.fsck('/books')).checked;
    expect(chunks.map(({ nodes }) => nodes.length)).toEqual([3, 3, 3, 3, 3]);
  });

  test('has the word counts that Spark prints', async () => {
    await cluster.ok('job', 'submit', 'wordcount', '--input', '/books', '--output', '/counts');
    const counts = new Map(
      (await cluster.lines('/counts')).map((line) => line.split('\t') as [string, string]),
    );
    expect(counts.size).toBe(33_781);
    expect([...counts.values()].reduce((total, count) => total + Number(count), 0)).toBe(215_133);
    expect(counts.get('the')).toBe('13766');
  });

  test('comes back with two nodes killed, and is whole again once one returns', async () => {
    await cluster.ok('chaos', 'kill', 'node-1');
    await cluster.ok('chaos', 'kill', 'node-3');
    expect(await comesBack()).toBe(true);
    expect((await cluster.json('fsck')).underReplicated).toBeGreaterThan(0);
    await cluster.ok('chaos', 'restart', 'node-3');
    await until(
      'every chunk has three replicas',
      async () => (await cluster.fsck()).underReplicated === 0,
    );
    expect(await cluster.json('fsck')).toMatchObject({ healthy: true, corrupt: 0, missing: 0 });
  });
});
