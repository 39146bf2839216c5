// One cluster, which grows from one master to three and then loses each of them.
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { connect } from '../../index.ts';
import type { MasterStatus } from '../../protocol/masters.ts';
import { Gate, waitAt } from '../jobs/files.ts';
import { TestCluster, until } from '../support/cluster.ts';

let cluster: TestCluster;
let client: Client;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 2, replication: 2 });
});
afterAll(() => cluster.stop());

const read = (path: string) => fileSystemOf(client).readFile(path, 'utf8');
const write = (path: string, text: string) => fileSystemOf(client).writeFile(path, text);
const leader = () => cluster.local.resolve('master');

async function masters(): Promise<MasterStatus[]> {
  return (await client.namenode('cluster', {})).masters;
}

/** Each master has the log's last entry and has heard from both nodes, or it could not lead well. */
async function allWell() {
  await until('all are up', async () => (await masters()).every(({ role }) => role !== 'down'));
  const { url: leading } = client.master;
  for (const { url } of await masters()) {
    const isFollower = async () =>
      (await (await fetch(`${url}/health/ready`)).text()).includes('is a follower');
    if (url !== leading) await until(`${url} follows`, isFollower);
  }
  await until('both nodes are live', async () =>
    (await client.namenode('cluster', {})).nodes.every(({ isUp }) => isUp),
  );
}

test('a lone master grows to three, with its files, tokens and jobs', async () => {
  await cluster.write('/old', 'to be or not to be');
  const ann = await cluster.user('ann');
  await cluster.ok('job', 'submit', 'wordcount', '--input', '/old', '--output', '/counts');
  await new LocalCluster(cluster.local.home).stop();
  await cluster.ok('cluster', 'start', '--masters', '3', '--port', '0');
  const status = await cluster.json('cluster', 'status');
  expect(status.masters.map(({ role }) => role).sort()).toEqual(['follower', 'follower', 'leader']);
  expect(status.masters[0]).toEqual({
    id: 'master-1',
    role: 'leader',
    url: status.url,
    ...status.master,
  });

  // One follower's address is enough, also for later.
  client = new Client({ ...cluster.local.endpoint, url: status.masters[1].url });
  await allWell();
  await cluster.ok('chaos', 'kill', 'master');
  expect(await read('/old')).toBe('to be or not to be');
  const asAnn = new Client({ ...ann.master.endpoint, url: cluster.local.endpoint.url });
  expect(await asAnn.session()).toMatchObject({ user: 'ann' });
  expect(await cluster.json('job', 'list')).toMatchObject([{ state: 'succeeded' }]);
  expect((await masters())[0].role).toBe('down');
  await cluster.ok('chaos', 'restart', 'master-1');
  await allWell();
});

test('appends that are under way when leaders die or freeze are each made once', async () => {
  const fs = fileSystemOf(client);
  const counts = [0, 0, 0, 0];
  let isOver = false;
  const writers = counts.map(async (_, writer) => {
    for (; !isOver; counts[writer]++) await fs.appendFile(`/log-${writer}`, `${counts[writer]} `);
  });
  const progress = () => {
    const before = [...counts];
    return Promise.race([
      ...writers,
      until('each has written', () => counts.every((count, at) => count > before[at] + 2)),
    ]);
  };
  for (const fault of ['kill', 'pause'] as const) {
    await progress();
    const name = await leader();
    await cluster.local[fault](name);
    await progress();
    await cluster.local[fault === 'kill' ? 'restart' : 'resume'](name);
    await allWell();
  }
  isOver = true;
  await Promise.all(writers);
  for (const [writer, count] of counts.entries()) {
    expect(await read(`/log-${writer}`)).toBe(
      Array.from({ length: count }, (_, at) => `${at} `).join(''),
    );
  }
});

test('a leader that wakes gives no stale answer, even to a request that was waiting for it', async () => {
  await client.namenode('mkdir', { path: '/gone' });
  const [name, { url, endpoint }] = [await leader(), client.master];
  const stat = () =>
    fetch(`${url}/rpc/stat`, {
      method: 'POST',
      headers: { authorization: `Bearer ${endpoint.token}`, 'content-type': 'application/json' },
      body: '{"path":"/gone"}',
    }).then(
      ({ status }) => status,
      () => 'cut off',
    );
  expect(await stat()).toBe(200);
  cluster.local.pause(name);
  await client.namenode('remove', { path: '/gone' });
  const late = stat();
  await write('/meanwhile', 'x');
  cluster.local.resume(name);
  expect([503, 'cut off']).toContain(await late);
  await allWell();
});

test('a job keeps its tasks, shuffles, caches and counts, and a later leader has its code', async () => {
  const sc = await connect(cluster.local.endpoint);
  try {
    const gate = new Gate(cluster);
    const { dir } = gate;
    const ran = cluster.localFile('ran', '');
    const [seen, table] = [
      sc.accumulator(0),
      sc.broadcast(Array.from({ length: 50_000 }, (_, at) => 2 * at)),
    ];
    const cached = sc
      .range(8, 4)
      .map((row) => {
        appendFileSync(ran, 'c');
        seen.add(1);
        return row;
      })
      .cache();
    await cached.count();
    const sums = cached
      .map((row) => {
        appendFileSync(ran, 'm');
        return [row % 2, row];
      })
      .reduceByKey((a, b) => a + b, 2);
    const saving = sums
      .mapValues((sum) => {
        waitAt(dir);
        return sum;
      })
      .saveAsTextFile('/sums');
    await gate.reachedBy(1);
    await cluster.ok('job', 'list');
    const name = await leader();
    await cluster.local.kill(name);
    await until('another leads', async () => (await leader()) !== name);
    gate.open();
    await saving;
    expect(await sums.mapValues((sum) => table.value[sum]).collect()).toEqual(
      expect.arrayContaining([
        [0, 24],
        [1, 32],
      ]),
    );
    expect([await cached.sum(), await sc.textFile('/sums').count(), seen.value]).toEqual([
      28, 2, 8,
    ]);
    expect(readFileSync(ran, 'utf8')).toBe('c'.repeat(8) + 'm'.repeat(8));
    await cluster.local.restart(name);
  } finally {
    await sc.close();
  }
  await allWell();
});

test('a request id that is not valid text is applied once, and ends no master', async () => {
  const headers = { 'content-type': 'application/json' };
  const body = JSON.stringify([{ requestId: '\ud800', args: { path: '/odd' } }]);
  for (const _ of ['first', 'again']) {
    expect(
      await client.master.request({ method: 'POST', path: '/rpc/mkdir/each', headers, body }),
    ).toEqual([{}]);
  }
});

test('a master with the wrong secret ends no node', async () => {
  const { id, url } = (await masters()).find(({ role }) => role === 'follower') as MasterStatus;
  await cluster.local.kill(id);
  const args = ['namenode', '--dir', `${cluster.dir}/stranger`, '--port', new URL(url).port];
  const stranger = cluster.spawn(args);
  try {
    for (const node of ['node-1', 'node-2']) {
      const log = () => readFileSync(`${cluster.local.dirOf(node)}/hyrax.log`, 'utf8');
      await until(`${node} has been refused`, () => log().includes('refuses this node'));
    }
    await write('/despite', 'x');
  } finally {
    stranger.child.kill();
    await stranger.ended;
  }
  await cluster.local.restart(id);
  await allWell();
});

test('each master in turn is wiped, catches up, and then holds all that there is', async () => {
  for (const name of cluster.local.masterNames) {
    await write(`/before-${name}`, name);
    await cluster.ok('chaos', 'wipe', name);
    await allWell();
  }
  expect(await read('/old')).toBe('to be or not to be');
  for (const name of cluster.local.masterNames) expect(await read(`/before-${name}`)).toBe(name);
});

test('with two lost, calls fail and say why; two empty masters then bring the survivor back', async () => {
  await write('/last', 'acknowledged');
  const survivor = await leader();
  const lost = cluster.local.masterNames.filter((name) => name !== survivor);
  for (const name of lost) {
    await cluster.local.kill(name);
    rmSync(cluster.local.dirOf(name), { recursive: true });
  }
  expect(await cluster.dfs(['mkdir', '/no'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no leader: .*does not answer.*two of the three must be up/),
  });
  await cluster.local.kill(survivor);
  const alone = await cluster.dfs([
    'namenode',
    '--dir',
    cluster.local.dirOf(survivor),
    '--port',
    '0',
  ]);
  expect(alone.stderr).toContain('one of three masters');
  await cluster.ok('cluster', 'start');
  expect(await read('/last')).toBe('acknowledged');
  await allWell();
});

test('a backup is restored over all three', async () => {
  await cluster.ok('backup');
  await write('/after', 'lost');
  await cluster.ok('cluster', 'stop');
  await cluster.ok('restore');
  await cluster.ok('cluster', 'start');
  client = new Client(cluster.local.endpoint);
  expect([await read('/last'), await client.find('/after')]).toEqual(['acknowledged', undefined]);
  // The nodes have obeyed later terms than the new log's first, and must obey its leader all the same.
  expect(
    await cluster.dfs(['job', 'submit', 'wordcount', '--input', '/old', '--output', '/again']),
  ).toMatchObject({ code: 0 });
});
