import { expect, onTestFinished, test } from 'vitest';
import { TEXT, wordCountOf } from '../jobs/files.ts';
import { DFS } from '../support/cluster.ts';
import { declared, Project, portsOf, servicesIn } from './compose.ts';

const one = servicesIn('docker-compose.yml');
const three = servicesIn('docker-compose.ha.yml');
const long = TEXT.repeat(50);

test('every server has a volume and a health check, is not root, and is published on loopback only', () => {
  const { secret: _, ...servers } = three;
  expect([Object.keys(one).length, Object.keys(servers).length, declared('USER')]).toEqual([
    4,
    6,
    'node',
  ]);
  for (const service of [...Object.values(one), ...Object.values(servers)]) {
    expect(portsOf(service).map(([address]) => address)).toEqual(['127.0.0.1']);
    expect([service.volumes[0], service.healthcheck.test[0]]).toEqual([
      expect.stringContaining(':/data'),
      'CMD',
    ]);
  }
});

/** Starts a new cluster, and uses it from a host that knows no container by name. */
async function startAndUse(services: typeof one, url: string) {
  const project = new Project();
  onTestFinished(() => project.close());
  const { host } = project;
  const servers = await project.up(services);
  const secret = await project.exec('namenode', services.namenode, ['cat', '/secret/secret']);
  const env = { DFS_URL: url, DFS_TOKEN: secret.trim() };
  const dfs = (command: string, input?: string) =>
    host.ok([process.execPath, DFS, ...command.split(' ')], { env, input });
  await dfs('put - /text', long);
  expect((await dfs('cat /text')) === long).toBe(true);
  expect(JSON.parse(await dfs('fsck --json'))).toMatchObject({ healthy: true, underReplicated: 0 });
  await dfs('job submit wordcount --input /text --output /counts --reducers 3');
  // A result this large is fetched from the node that made it.
  expect(await dfs('shell', "(await sc.textFile('/text').collect()).length\n")).toBe(
    `${long.split('\n').length - 1}\n`,
  );
  const opening = `fetch('${url.split(',').at(-1)}/webhdfs/v1/text?op=OPEN&length=9&delegation=' + process.env.DFS_TOKEN).then((reply) => reply.text()).then(console.log)`;
  expect(await host.ok([process.execPath, '--eval', opening], { env })).toBe(
    `${Buffer.from(long).subarray(0, 9)}\n`,
  );
  const counts = async () => (await dfs('cat /counts/part-*')).trimEnd().split('\n').sort();
  return { project, servers, dfs, counts };
}

async function stop(servers: Awaited<ReturnType<Project['up']>>) {
  for (const { child } of servers.values()) child.kill('SIGTERM');
  for (const { ended } of servers.values()) expect((await ended).code).toBe(0);
}

test('files, jobs and WebHDFS work with one master, also after a restart, and it grows to three', async () => {
  const { project, servers, dfs, counts } = await startAndUse(one, 'http://127.0.0.1:9870');
  await stop(servers);
  const again = await project.up(one);
  expect(await counts()).toEqual(wordCountOf(long));
  await stop(again);
  await project.up(three);
  expect(await counts()).toEqual(wordCountOf(long));
  expect(JSON.parse(await dfs('cluster status --json')).masters).toHaveLength(3);
});

test('they work with three masters, and go on when the leader is killed', async () => {
  const urls = [9870, 9880, 9890].map((port) => `http://127.0.0.1:${port}`).join();
  const { servers, dfs, counts } = await startAndUse(three, urls);
  const { master } = JSON.parse(await dfs('cluster status --json'));
  const leader = [...servers.values()].find(({ child }) => child.pid === master.pid);
  leader.child.kill('SIGKILL');
  await leader.ended;
  await dfs('put - /later', 'after the failover');
  expect(await dfs('cat /later')).toBe('after the failover');
  expect(await counts()).toEqual(wordCountOf(long));
});
