// What three masters show to a scraper, to `dfs report`, and to a WebHDFS client.
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { TestCluster, until } from '../support/cluster.ts';
import { webhdfs } from '../webhdfs/requests.ts';

const cluster = await TestCluster.start({ masters: 3, nodes: 1, replication: 1 });
afterAll(() => cluster.stop());
const { token } = (await cluster.user('ann')).master.endpoint;

/** The leader comes first. */
function mastersOf({ client }: TestCluster) {
  return until('all three are up', async () => {
    const { masters } = await client.namenode('cluster', {});
    if (masters.some(({ role }) => role === 'down')) return undefined;
    return masters.toSorted((a, b) => Number(b.role === 'leader') - Number(a.role === 'leader'));
  });
}

async function scrape(url: string, bearer = token) {
  const reply = await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${bearer}` } });
  const samples = [...(await reply.text()).matchAll(/^hyrax_(\S+) (\S+)$/gm)];
  const metrics: Record<string, number> = { status: reply.status };
  for (const [, name, value] of samples) metrics[name] = Number(value);
  return metrics;
}

test('a follower answers WebHDFS as a standby of HDFS does', async () => {
  const [leader, follower] = await mastersOf(cluster);
  const list = (url: string) => fetch(`${url}/webhdfs/v1/?op=LISTSTATUS&delegation=${token}`);
  const refusal = await list(follower.url);
  expect([refusal.status, await refusal.json()]).toEqual([
    403,
    {
      RemoteException: {
        exception: 'StandbyException',
        javaClassName: 'org.apache.hadoop.ipc.StandbyException',
        message: expect.stringContaining(`The leader is ${leader.url}`),
      },
    },
  ]);
  expect((await list(leader.url)).status).toBe(200);
});

test('with --webhdfs-proxy, the address of one follower is enough, also after a failover', async () => {
  const proxied = await TestCluster.start({
    masters: 3,
    nodes: 1,
    replication: 1,
    webhdfsProxy: true,
  });
  onTestFinished(() => proxied.stop());
  const [leader, { url }] = await mastersOf(proxied);
  const { urlOf, hop } = webhdfs(url, `delegation=${proxied.local.endpoint.token}`);
  const text = 'é and more\n'.repeat(100_000);
  expect(new URL((await hop('PUT /a?op=CREATE')).location).origin).toBe(url);
  expect((await fetch(urlOf('/a?op=CREATE'), { method: 'PUT', body: text })).status).toBe(201);
  const opened = await fetch(urlOf('/a?op=OPEN'));
  expect([new URL(opened.url).origin, (await opened.text()) === text]).toEqual([url, true]);
  expect((await hop('GET /b?op=OPEN')).outcome).toBe('404 FileNotFoundException');

  await proxied.local.kill(leader.id);
  const { json, outcome } = await hop('GET /?op=LISTSTATUS');
  expect(outcome).toBe('200');
  expect(json.FileStatuses.FileStatus).toContainEqual(expect.objectContaining({ pathSuffix: 'a' }));
});

test('each master serves its own metrics, also with no leader, and the report names all three', async () => {
  const [leader, follower, third] = await mastersOf(cluster);
  const ofLeader = await scrape(leader.url);
  expect(ofLeader).toMatchObject({ master_leader: 1, 'nodes{state="live"}': 1 });
  const before = await until('the follower has applied all', async () => {
    const metrics = await scrape(follower.url);
    return metrics.master_log_commit_index >= ofLeader.master_log_commit_index && metrics;
  });
  const linkToLeader = `master_peer_linked{peer="${leader.url}"}`;
  expect(before).toMatchObject({
    master_leader: 0,
    master_has_leader: 1,
    master_catching_up: 0,
    master_term: ofLeader.master_term,
    [linkToLeader]: 1,
  });
  expect(before).not.toHaveProperty('data_bytes');
  expect(await scrape(follower.url, 'wrong')).toEqual({ status: 401 });

  await cluster.local.kill(leader.id);
  const report = await cluster.ok('report');
  expect(report).toContain(`\t${leader.id}: down (${leader.url})\n`);
  expect(report.match(/^\tmaster-\d: (leader|follower) /gm)).toHaveLength(2);
  const after = await scrape(follower.url);
  expect(after[linkToLeader]).toBe(0);
  expect(after.master_elections_total).toBeGreaterThan(before.master_elections_total);

  await cluster.local.kill(third.id);
  await until('it has no leader', async () => (await scrape(follower.url)).master_has_leader === 0);
  expect(await scrape(follower.url)).toMatchObject({ status: 200, master_leader: 0 });
});
