// The trash, snapshots, quotas and merging, as the commands and jobs meet them.
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fileSystemOf } from '../../client/file-system.ts';
import { connect } from '../../index.ts';
import { TestCluster, until } from '../support/cluster.ts';

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 3, replication: 2 });
});
afterAll(() => cluster.stop());

test('a mistaken rm is undone, unless it skipped the trash', async () => {
  for (const name of ['a', 'b', 'c']) await cluster.write(`/oops/${name}.log`, name.repeat(3));
  await cluster.ok('rm', '-skipTrash', '/oops/c.log');
  await cluster.ok('rm', '/oops/*');
  expect(await cluster.json('trash', 'list', '/oops')).toEqual([
    {
      id: expect.any(Number),
      path: '/oops/a.log',
      removedAt: expect.stringMatching(/Z$/),
      size: 3,
    },
    expect.objectContaining({ path: '/oops/b.log' }),
  ]);
  expect(await cluster.ok('report')).toContain('Trash: kept for 1 day\n\tEntries: 2\n\tSize: 6 ');
  await cluster.ok('trash', 'restore', '/oops/*.log');
  expect(await cluster.ok('cat', '/oops/*')).toBe('aaabbb');
  await cluster.ok('rm', '-r', '/oops');
  await cluster.ok('expunge');
  expect(await cluster.dfs(['trash', 'restore', '/oops'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('It is not in your trash'),
  });
});

test('jobs and SQL read a snapshot after its files are gone', async () => {
  await cluster.write('/sales/march.csv', 'item,price\ntea,3\ncake,4\n');
  await cluster.ok('dfsadmin', '-allowSnapshot', '/sales');
  expect(await cluster.ok('-createSnapshot', '/sales', 's')).toBe(
    'Created snapshot /sales/.snapshot/s\n',
  );
  await cluster.ok('rm', '-skipTrash', '/sales/march.csv');
  expect(await cluster.ok('snapshotDiff', '/sales', 's', '.')).toContain('M\t.\n-\t./march.csv\n');
  expect(await cluster.ok('sql', "SELECT sum(price) FROM '/sales/.snapshot/s/*.csv'")).toContain(
    '7',
  );
  const sc = await connect(cluster.local.endpoint);
  try {
    for (const path of ['/sales/.snapshot/s', '/sales/.snapshot/*']) {
      expect(await sc.textFile(path).count()).toBe(3);
    }
    await expect(sc.range(3).saveAsTextFile('/sales/.snapshot/s/out')).rejects.toThrow('read-only');
  } finally {
    await sc.close();
  }
});

test('count -q shows quotas, and a put or a job that passes one fails whole', async () => {
  await cluster.write('/small/f', '0123456789');
  await cluster.ok('dfsadmin', '-setSpaceQuota', '1k', '/small');
  await cluster.ok('dfsadmin', '-setQuota', '50', '/small');
  const columns = async () =>
    (await cluster.ok('count', '-q', '/small')).trim().split(/ +/).join(' ');
  expect(await columns()).toBe('50 48 1024 1004 1 1 10 /small');
  const put = await cluster.dfs(['put', cluster.localFile('big', 'x'.repeat(600)), '/small']);
  expect(put).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('DiskSpace quota of /small'),
  });
  const sc = await connect(cluster.local.endpoint);
  const saved = sc.range(1000).saveAsTextFile('/small/out');
  await expect(saved.finally(() => sc.close())).rejects.toThrow('DiskSpace quota of /small');
  await cluster.ok('dfsadmin', '-clrSpaceQuota', '/small');
  expect(await columns()).toBe('50 48 none inf 1 1 10 /small');
});

test('appends are merged, unnoticed by a reader, a job and tail -f', async () => {
  const fs = fileSystemOf(cluster.client);
  const lines = Array.from({ length: 300 }, (_, index) => `line ${index}\n`);
  await fs.writeFile('/log', lines[0]);
  const tail = cluster.spawn(['tail', '-f', '/log']);
  const sc = await connect(cluster.local.endpoint);
  try {
    await until('tail has begun', () => tail.output().stdout);
    for (const line of lines.slice(1, 7)) await fs.appendFile('/log', line);
    const [opened, early] = [await cluster.client.open('/log'), sc.textFile('/log')];
    expect(await early.getNumPartitions()).toBe(1);
    for (const line of lines.slice(7)) await fs.appendFile('/log', line);
    await until('the chunks are few', async () => (await cluster.chunksOf('/log')).length < 20);
    await cluster.ok('trash', 'empty', '--all');
    const isGone = (node: string) =>
      !cluster.replicaFiles(node).join().includes(opened.chunks[1].id);
    await until('the parts are gone', () => ['node-1', 'node-2', 'node-3'].every(isGone));

    expect(String(await buffer(cluster.client.read(opened)))).toBe(lines.slice(0, 7).join(''));
    expect(await early.collect()).toEqual(lines.slice(0, 7).map((line) => line.trim()));
    await fs.appendFile('/log', 'end\n');
    await until('tail has seen the end', () => tail.output().stdout.endsWith('end\n'));
    expect(tail.output()).toMatchObject({ stdout: `${lines.join('')}end\n`, stderr: '' });
    expect(await cluster.fsck('/log')).toMatchObject({ healthy: true, missingReplicas: 0 });
  } finally {
    tail.child.kill();
    await sc.close();
  }
});
