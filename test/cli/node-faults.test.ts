// Nodes that run, but whose disk or clock is at fault.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { DFS, startNode, TestCluster, until } from '../support/cluster.ts';

/** While the file `fault` says so, the disk refuses changes as a read-only one does, or the clock is off. */
const PRELOAD = `
  const fs = require('node:fs');
  const fault = () => JSON.parse(fs.readFileSync(__dirname + '/fault', 'utf8') || '{}');
  const { now } = Date;
  Date.now = () => now() + 60_000 * (fault().minutes ?? 0);
  for (const name of ['open', 'unlink', 'rename', 'mkdir']) {
    const real = fs.promises[name];
    fs.promises[name] = async (path, ...rest) => {
      const isRead = name === 'open' && (rest[0] ?? 'r') === 'r';
      if (isRead || !fault().readOnly) return real(path, ...rest);
      throw Object.assign(new Error('EROFS: read-only file system'), { code: 'EROFS' });
    };
  }
  require('node:module').syncBuiltinESMExports();`;

type Fault = { readOnly?: boolean; minutes?: number };

/** A cluster of one node, and the means to start a second that can be given faults. */
async function faultyCluster(onTestFinished: (undo: () => Promise<void>) => void) {
  const cluster = await TestCluster.start({ nodes: 1, replication: 2 });
  const started: ReturnType<typeof startNode>[] = [];
  onTestFinished(async () => {
    for (const { child } of started) child.kill('SIGKILL');
    await Promise.all(started.map(({ ended }) => ended));
    await cluster.stop();
  });
  const dir = join(cluster.dir, 'faulty');
  mkdirSync(dir);
  writeFileSync(join(dir, 'node.json'), JSON.stringify({ version: 1, id: 'faulty' }));
  const inflict = (fault: Fault) => cluster.localFile('fault', JSON.stringify(fault));
  const start = (fault: Fault) => {
    inflict(fault);
    const { url, token } = cluster.local.endpoint;
    const args = [DFS, 'datanode', '--dir', dir, '--namenode', url, '--slots', '1'];
    const preload = cluster.localFile('preload.cjs', PRELOAD);
    started.push(startNode(['-r', preload, ...args], { env: { DFS_TOKEN: token } }));
    return started[started.length - 1];
  };
  const becomes = (wanted: string) =>
    until(`it is ${wanted}`, async () =>
      (await cluster.nodes()).find(({ id, state }) => id === 'faulty' && state === wanted),
    );
  return { cluster, dir, inflict, start, becomes };
}

describe.concurrent('a node', () => {
  test('whose disk turns read-only is shown and passed over, until it recovers', async ({
    expect,
    onTestFinished,
  }) => {
    const { cluster, dir, inflict, start, becomes } = await faultyCluster(onTestFinished);
    start({});
    const { url } = await becomes('live');
    for (const path of ['/kept', '/removed']) await cluster.write(path, path);
    const [{ id: removed }] = await cluster.chunksOf('/removed');
    const isOnDisk = () => existsSync(join(dir, 'chunks', removed.slice(0, 2), removed));
    const metrics = async (server: string) => {
      const headers = { authorization: `Bearer ${cluster.local.endpoint.token}` };
      return (await fetch(`${server}/metrics`, { headers })).text();
    };

    // No write meets the fault: the node finds it by itself.
    inflict({ readOnly: true });
    const diskFault = `it cannot write to ${dir}/incoming (EROFS)`;
    expect(await becomes('read-only')).toMatchObject({ isUp: true, freeBytes: 0, diskFault });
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

    inflict({});
    expect(await becomes('live')).not.toHaveProperty('diskFault');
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
    const { cluster, inflict, start, becomes } = await faultyCluster(onTestFinished);
    expect(await start({ minutes: 15 }).ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/clock is 1[45] min \d+ s ahead of the master's.*NTP/),
    });
    expect(await cluster.nodes()).toHaveLength(1);

    const { output } = start({ minutes: 4 });
    await becomes('live');
    inflict({ minutes: -15 });
    await until('it says why', () => /cannot join yet.*clock.*behind/.test(output().stderr));
    // It is down, but not for long enough to be dead.
    await becomes('suspect');
    const report = await cluster.ok('report');
    expect(report).toMatch(
      /Live datanodes \(1\).*Suspect datanodes \(1\):\s+Name: \S+ \(faulty\)/s,
    );
    expect(report).not.toContain('Dead datanodes');
    expect((await cluster.json('report', '--dead')).nodes).toEqual([]);
    inflict({});
    await becomes('live');
  });
});
