// Nodes that run, but whose disk or clock is at fault.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { TestCluster, until } from '../support/cluster.ts';
import { FaultyNode } from '../support/faulty-node.ts';

/** A cluster of one node, and a second, not yet started, that can be given faults. */
async function faultyCluster(onTestFinished: (undo: () => Promise<void>) => void) {
  const cluster = await TestCluster.start({ nodes: 1, replication: 2 });
  const node = new FaultyNode(cluster, 'faulty');
  onTestFinished(async () => {
    await node.stop();
    await cluster.stop();
  });
  return { cluster, node };
}

describe.concurrent('a node', () => {
  test('whose disk turns read-only is shown and passed over, until it recovers', async ({
    expect,
    onTestFinished,
  }) => {
    const { cluster, node } = await faultyCluster(onTestFinished);
    node.start({});
    const { url } = await node.becomes('live');
    for (const path of ['/kept', '/removed']) await cluster.write(path, path);
    const [{ id: removed }] = await cluster.chunksOf('/removed');
    const isOnDisk = () => existsSync(join(node.dir, 'chunks', removed.slice(0, 2), removed));
    const metrics = async (server: string) => {
      const headers = { authorization: `Bearer ${cluster.local.endpoint.token}` };
      return (await fetch(`${server}/metrics`, { headers })).text();
    };

    // No write meets the fault: the node finds it by itself.
    node.inflict({ readOnly: true });
    const diskFault = `it cannot write to ${node.dir}/incoming (EROFS)`;
    expect(await node.becomes('read-only')).toMatchObject({ isUp: true, freeBytes: 0, diskFault });
    expect(await cluster.dfs(['cluster', 'status'])).toMatchObject({
      stdout: expect.stringMatching(/faulty +read-only/),
      stderr: expect.stringContaining(diskFault),
    });
    const ready = await fetch(`${url}/health/ready`);
    expect([ready.status, await ready.json()]).toEqual([503, { ok: false, reason: diskFault }]);
    expect(await metrics(url)).toContain('hyrax_disk_read_only 1');
    expect(await metrics(cluster.local.endpoint.url)).toMatch(
      /hyrax_nodes\{state="read-only"\} 1.*hyrax_node_read_only\{node="faulty",rack="default"\} 1/s,
    );
    const chunks = [{ size: 1, checksum: 0, replication: 2 }];
    expect(await cluster.client.namenode('allocate', { lease: 'a', chunks })).toMatchObject([
      { nodes: [{ id: 'node-1' }] },
    ]);
    await cluster.write('/new', 'new');
    await cluster.ok('rm', '-skipTrash', '/removed');
    expect((await cluster.chunksOf('/kept'))[0].nodes).toContain('faulty');
    expect(isOnDisk()).toBe(true);

    node.inflict({});
    expect(await node.becomes('live')).not.toHaveProperty('diskFault');
    expect((await fetch(`${url}/health/ready`)).status).toBe(200);
    await cluster.settled('/new');
    await until('the removal is made up for', () => !isOnDisk());
    expect(readFileSync(join(cluster.local.home.masterDir, 'hyrax.log'), 'utf8')).toMatch(
      /faulty is read-only.*faulty can write to its disk again/s,
    );
  });

  test('whose clock is wrong is refused, also if it jumps later', async ({
    expect,
    onTestFinished,
  }) => {
    const { cluster, node } = await faultyCluster(onTestFinished);
    expect(await node.start({ minutes: 15 }).ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/clock is 1[45] min \d+ s ahead of the master's.*NTP/),
    });
    expect(await cluster.nodes()).toHaveLength(1);

    const { output } = node.start({ minutes: 4 });
    await node.becomes('live');
    node.inflict({ minutes: -15 });
    await until('it says why', () => /cannot join yet.*clock.*behind/.test(output().stderr));
    // It is down, but not for long enough to be dead.
    await node.becomes('suspect');
    const report = await cluster.ok('report');
    expect(report).toMatch(
      /Live datanodes \(1\).*Suspect datanodes \(1\):\s+Name: \S+ \(faulty\)/s,
    );
    expect(report).not.toContain('Dead datanodes');
    expect((await cluster.json('report', '--dead')).nodes).toEqual([]);
    node.inflict({});
    await node.becomes('live');
  });
});
