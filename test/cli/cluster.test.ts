import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { Home } from '../../cluster/local/home.ts';
import { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { DFS, dfs, isAlive, until } from '../support/cluster.ts';

const home = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
const run = (command: string, input?: string) =>
  dfs(command.split(' '), { env: { DFS_HOME: home }, input });
const status = async () => JSON.parse((await run('cluster status --json')).stdout);
const failure = (message: string) => ({ code: 1, stderr: expect.stringContaining(message) });

afterAll(async () => {
  await run('cluster stop');
  rmSync(home, { recursive: true });
});

test('with no cluster, a file command says how to start one, and starts none', async () => {
  expect(await run('ls')).toMatchObject(failure('Start one with dfs cluster start'));
  expect(await run('ls --url nonsense --token t')).toMatchObject(
    failure("not a cluster's address"),
  );
  expect(existsSync(join(home, 'master'))).toBe(false);
});

test('a port in use is named, and nothing is left; an address that is silent is an error', async () => {
  const squatter = createServer().listen(0, '127.0.0.1');
  await once(squatter, 'listening');
  const { port } = squatter.address() as AddressInfo;
  expect(await run(`cluster start --port ${port}`)).toMatchObject(
    failure(`port ${port} on 127.0.0.1 is in use`),
  );
  expect(existsSync(join(home, 'master'))).toBe(false);
  await once(squatter.close(), 'close');
  const url = `http://127.0.0.1:${port}`;
  expect(await run(`ls --url ${url} --token t`)).toMatchObject(failure(`${url} does not answer`));
});

test('a cluster starts on loopback, grows, stops, and starts again with its files and settings', async () => {
  expect(await run('cluster start --nodes 1 --port 0 --replication 2')).toMatchObject({ code: 0 });
  expect((await run('put - /kept', 'still here')).stderr).toContain('1 replica instead of 2');
  expect((await run('cluster add-node')).stdout).toBe('node-2 is live\n');
  const { url, master, nodes } = await status();
  expect(nodes).toMatchObject([
    { id: 'node-1', state: 'live', dir: join(home, 'node-1') },
    { id: 'node-2', state: 'live' },
  ]);
  for (const address of [url, nodes[0].url]) expect(new URL(address).hostname).toBe('127.0.0.1');
  expect(await run('cluster start --replication 1')).toMatchObject(failure('other settings'));
  expect(await run('cluster start --no-trust-user-name')).toMatchObject({ code: 0 });
  expect(await run('chaos kill node-7')).toMatchObject(failure('It has node-1, node-2, master'));
  expect(await run('chaos wipe master')).toMatchObject(failure('only a node can be wiped'));
  for (const command of ['cluster stop', 'chaos wipe node-1', 'restore']) {
    expect(await run(`--url http://127.0.0.1:1 ${command}`)).toMatchObject({
      code: 255,
      stderr: expect.stringContaining('takes no --url'),
    });
  }
  const naming = (DFS_URL: string, command: string) =>
    dfs(command.split(' '), { env: { DFS_HOME: home, DFS_URL } });
  for (const command of ['cluster stop', 'chaos wipe node-1']) {
    expect(await naming('http://127.0.0.1:1', command)).toMatchObject(failure('Unset DFS_URL'));
  }

  await naming(url, 'cluster stop');
  await until('no process is left', () => ![master, ...nodes].some(({ pid }) => isAlive(pid)));
  expect(await run('cluster start --nodes 1')).toMatchObject(failure('each may hold data'));
  expect(await run('cluster start')).toMatchObject({ code: 0 });
  expect((await run('cat /kept')).stdout).toBe('still here');
  expect((await status()).nodes).toHaveLength(2);
});

test('a folder of a later version is refused', async () => {
  await run('chaos kill node-1');
  const path = join(home, 'node-1', 'node.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), version: 2 }));
  expect(await run('chaos restart node-1')).toMatchObject(failure('has format 2'));
});

/** A home of one test's own, whose cluster is stopped afterwards. */
function otherHome() {
  const env = { DFS_HOME: mkdtempSync(join(tmpdir(), 'hyrax-test-')) };
  const run = (command: string, input?: string) => dfs(command.split(' '), { env, input });
  onTestFinished(async () => {
    await run('cluster stop');
    rmSync(env.DFS_HOME, { recursive: true, force: true });
  });
  return { dir: env.DFS_HOME, env, run };
}

test('of two first starts at once, the one that fails leaves the folder to the other', async () => {
  const { dir, env, run } = otherHome();
  const squatter = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');
  const { port } = squatter.address() as AddressInfo;
  const failing = new LocalCluster(new Home(dir)).start({ port });
  // This holds up the first until the second has succeeded.
  execFileSync(process.execPath, [DFS, 'cluster', 'start', '--nodes', '1', '--port', '0'], {
    env: { ...process.env, ...env },
  });
  await expect(failing).rejects.toThrow('is in use');
  expect(await run('mkdir /made')).toMatchObject({ code: 0 });
});

test('nodes that are added at once each get a name of their own', async () => {
  const { dir, run } = otherHome();
  await run('cluster start --nodes 1 --port 0');
  // Each dawdles between reading the settings and writing them.
  const preload = join(dir, 'dawdle.cjs');
  writeFileSync(
    preload,
    `const fs = require('node:fs'), { writeFileSync } = fs;
    fs.writeFileSync = (...args) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      writeFileSync(...args);
    };
    require('node:module').syncBuiltinESMExports();`,
  );
  const env = { DFS_HOME: dir, NODE_OPTIONS: `--require "${preload}"` };
  const added = await Promise.all([1, 2].map(() => dfs(['cluster', 'add-node'], { env })));
  expect(added.map(({ stdout }) => stdout).sort()).toEqual([
    'node-2 is live\n',
    'node-3 is live\n',
  ]);
  expect(new Home(dir).nodeDirs()).toHaveLength(3);
});

test("a user's file named temporary does not make the cluster a temporary one", async () => {
  const { dir, run } = otherHome();
  writeFileSync(join(dir, 'temporary'), '');
  await run('cluster start --nodes 1 --port 0 --replication 1');
  await run('put - /kept', 'still here');
  rmSync(join(dir, 'temporary'));
  await run('cluster add-node');
  expect((await run('cat /kept')).stdout).toBe('still here');
});

test("a restore into the local master's folder stops its nodes, and warns of revoked tokens", async () => {
  const { dir, run } = otherHome();
  await run('cluster start --nodes 1 --port 0');
  await run(`backup ${dir}/saved`);
  await run('chaos kill master');
  expect(await run(`restore ${dir}/saved --dir ${dir}/master`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('revoked since then works again'),
  });
  expect(await run('cluster start')).toMatchObject({ code: 0 });
});
