// A cluster on four hosts, with TLS, and a client on a fifth.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { GATED_WORD_COUNT, Gate, TEXT, wordCountOf } from '../jobs/files.ts';
import { certificateFor } from '../support/certificate.ts';
import { DFS, until } from '../support/cluster.ts';
import { Network } from './hosts.ts';

const network = new Network();
afterAll(() => network.close());
const [master, client, ...nodes] = ['master', 'client', 'a', 'b', 'c'].map((name) =>
  network.add(name),
);
const at = (...names: string[]) => join(network.dir, ...names);

/** The job's project, with a package that only it has. */
function writeProject() {
  const files = {
    'node_modules/shout/package.json':
      '{ "name": "shout", "version": "1.0.0", "main": "index.js" }',
    'node_modules/shout/index.js': "module.exports = (word) => word + '!';",
    'job.js': `import shout from 'shout';${GATED_WORD_COUNT.replace('emit(word, 1)', 'emit(shout(word), 1)')}`,
  };
  mkdirSync(at('project/node_modules/shout'), { recursive: true });
  mkdirSync(at('nothing'));
  for (const [name, text] of Object.entries(files)) writeFileSync(at('project', name), text);
}

test('a job whose package the nodes lack outlasts a host that is cut off, and the cluster heals', async () => {
  writeProject();
  const { cert, key } = certificateFor(...[master, ...nodes].map(({ address }) => address));
  writeFileSync(at('cert.pem'), cert);
  writeFileSync(at('key.pem'), key);
  const url = `https://${master.address}:9870`;
  const trust = { NODE_EXTRA_CA_CERTS: at('cert.pem') };
  const serve = (host, role: string, ...flags: string[]) =>
    host.start(
      [process.execPath, DFS, role, '--dir', at(host.namespace), '--host', host.address, ...flags],
      {
        env: {
          ...trust,
          DFS_TLS_CERT: at('cert.pem'),
          DFS_TLS_KEY: at('key.pem'),
          DFS_TOKEN_FILE: at('secret'),
        },
        mounts: [[at('project'), at('nothing')]],
      },
    );
  const { output } = serve(master, 'namenode', '--dead-after', '5s', '--replication', '2');
  await until('the master listens', () => output.stderr.includes('is listening'));
  const daemons = nodes.map((host) => serve(host, 'datanode', '--namenode', url, '--slots', '1'));

  const launch = {
    env: { ...trust, DFS_URL: url, DFS_TOKEN: readFileSync(at('secret'), 'utf8').trim() },
    cwd: at('project'),
  };
  const dfs = (command: string, input?: string) =>
    client.ok([process.execPath, DFS, ...command.split(' ')], { ...launch, input });
  const json = async (command: string) => JSON.parse(await dfs(`${command} --json`));
  const states = async () =>
    (await json('cluster status')).nodes
      .map(({ state }) => state)
      .sort()
      .join();
  await until('all are live', async () => (await states()) === 'live,live,live');
  await dfs('put --chunk-size 8K - /text', TEXT);

  const gate = new Gate(network);
  const job = json(
    `job submit job.js --input /text --output /counts --reducers 4 --param mapGate=${gate.dir}`,
  );
  const [{ nodePid }] = await gate.reachedBy(1);
  const victim = nodes[daemons.findIndex(({ child }) => child.pid === nodePid)];
  await victim.cutOff();
  await gate.reachedBy(2);
  gate.open();
  expect(await job).toMatchObject({
    state: 'succeeded',
    counters: { rerunTasks: expect.toSatisfy((count) => count > 0) },
  });
  await until('it is taken for dead', async () => (await states()) === 'dead,live,live');

  await victim.heal();
  await until('it is back', async () => (await states()) === 'live,live,live');
  await until('every chunk has just its replicas', async () => {
    const { underReplicated, overReplicated } = await json('fsck');
    return underReplicated + overReplicated === 0;
  });
  expect(await json('fsck')).toMatchObject({ healthy: true, corrupt: 0, missing: 0 });
  const expected = wordCountOf(TEXT).map((line) => line.replace('\t', '!\t'));
  expect((await dfs('cat /counts/part-*')).trimEnd().split('\n').sort()).toEqual(expected.sort());
  expect(await dfs('cat /text')).toBe(TEXT);
});
