// Masters and nodes in the foreground, as on machines of their own.
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { PACKAGE_ROOT, VERSION } from '../../base/package.ts';
import { lastOccupant } from '../../cluster/folder-lock.ts';
import { Relay } from '../../cluster/local/relay.ts';
import { certificateFor } from '../support/certificate.ts';
import { DFS, isAlive, startNode, until } from '../support/cluster.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
const started: ReturnType<typeof startNode>[] = [];
const failure = (message: string | RegExp) => ({
  code: 1,
  stderr:
    typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message),
});

afterAll(async () => {
  for (const { child } of started) child.kill('SIGKILL');
  await Promise.all(started.map(({ ended }) => ended));
  rmSync(dir, { recursive: true, maxRetries: 5 });
});

/** A master, and the means to run commands and nodes against it. */
async function startMaster(name: string, flags = '', shared: Record<string, string> = {}) {
  const env: Record<string, string | undefined> = { ...shared };
  const spawn = (command: string, input = '', more = {}) => {
    const process = startNode([DFS, ...command.trim().split(' ')], {
      cwd: dir,
      input,
      env: { ...env, ...more },
    });
    started.push(process);
    return process;
  };
  const master = spawn(`namenode --dir ${name} --port 0 ${flags}`);
  const [, url] = await until('it listens', () => /"url":"([^"]+)"/.exec(master.output().stderr));
  Object.assign(env, {
    DFS_URL: url,
    DFS_TOKEN: readFileSync(join(dir, name, 'secret'), 'utf8').trim(),
  });
  const run = (...args: Parameters<typeof spawn>) => spawn(...args).ended;
  const nodeCommand = (flags: string) => `datanode --namenode ${url} --slots 1 --dir ${flags}`;
  async function addNode(flags: string) {
    const node = spawn(nodeCommand(flags));
    await until('it is live', async () => {
      const { nodes } = JSON.parse((await run('cluster status --json')).stdout);
      return nodes.some(({ pid, isUp }) => pid === node.child.pid && isUp);
    });
    const stop = () => node.child.kill() && node.ended;
    return { stop };
  }
  return { url, run, spawn, nodeCommand, addNode };
}

describe.concurrent('in the foreground', () => {
  test('a second node from the same folder, or from a copy of it, is refused', async () => {
    const { url, run, nodeCommand, addNode } = await startMaster('m1');
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    await addNode('original');
    await run('put --replication 1 - /f', 'data');
    cpSync(join(dir, 'original'), join(dir, 'copy'), { recursive: true });
    const [same, copy, secondMaster, wrongSecret, noSecret] = await Promise.all([
      run(nodeCommand('original')),
      run(nodeCommand('copy')),
      run('namenode --dir m1 --port 0'),
      run(nodeCommand('stranger'), '', { DFS_TOKEN: 'wrong' }),
      run(nodeCommand('stranger2'), '', { DFS_TOKEN: undefined }),
    ]);
    expect(same).toMatchObject(failure(/original is in use by process \d+/));
    expect(copy).toMatchObject(failure('is a copy of its folder'));
    expect(secondMaster).toMatchObject(failure(/m1 is in use by process \d+/));
    expect(wrongSecret).toMatchObject(failure("needs the cluster's secret"));
    expect(noSecret).toMatchObject(failure('Give --token-file'));
    expect((await run('cat /f')).stdout).toBe('data');
  });

  test('a node that is full, or that only the master can reach, gets an error that says so', async () => {
    const { run, addNode } = await startMaster('m2', '--replication 1');
    const node = await addNode('node');
    for (const path of ['/a', '/b']) await run(`put - ${path}`, 'data');
    expect(await node.stop()).toMatchObject({ code: 0 });

    const full = await addNode('node --reserve 100000T');
    expect(await run('put - /c', 'data')).toMatchObject(failure('every node is full'));
    expect([(await run('cat /a')).stdout, (await run('rm /b')).code]).toEqual(['data', 0]);
    await full.stop();

    const deaf = createServer((request, response) =>
      request.url?.startsWith('/nodes/') ? response.end('{}') : request.destroy(),
    ).listen(0, '127.0.0.1');
    await once(deaf, 'listening');
    const address = `http://127.0.0.1:${(deaf.address() as AddressInfo).port}`;
    await addNode(`node --advertise ${address}`);
    const named = failure(new RegExp(`${address} does not answer.*--advertise`));
    expect(await run('cat /a')).toMatchObject(named);
    expect(await run('put - /c', 'data')).toMatchObject(named);
    await addNode('second');
    expect(await run('put --replication 2 - /c', 'data')).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(
        `1 replica instead of 2, because some nodes failed .*${address}`,
      ),
    });
    deaf.close();
  });

  test('a node joins only once the master finds it at its address', async () => {
    const { run, spawn, nodeCommand, addNode } = await startMaster('m4');
    await addNode('first');
    const nodes = async () => JSON.parse((await run('cluster status --json')).stdout).nodes;
    const [first] = await nodes();
    let port = Number(new URL(first.url).port);
    const relay = await Relay.to(() => port);
    const { output } = spawn(nodeCommand(`misled --advertise ${relay.url}`));
    await until('it says why', () => output().stderr.includes('cannot join yet'));
    expect(output().stderr).toMatch(`is the node ${first.id}. Check --host and --advertise`);
    expect(await nodes()).toHaveLength(1);

    port = lastOccupant(join(dir, 'misled')).port;
    relay.mend();
    await until('it has joined', async () => (await nodes()).length === 2);
    relay.close();

    const notMaster = failure(`${first.url} is a node, not a master`);
    expect(await run(`ls / --url ${first.url}`)).toMatchObject(notMaster);
    expect(await run(`datanode --dir lost --namenode ${first.url}`)).toMatchObject(notMaster);
  });

  test('a folder or a file that a server cannot use is named, with the way out', async () => {
    const { run, nodeCommand, addNode } = await startMaster('m5');
    await (await addNode('stopped')).stop();
    writeFileSync(join(dir, 'plain'), '');
    const master = 'namenode --port 0 --dir';
    for (const [command, message] of [
      [`${master} stopped`, 'stopped is the folder of a node'],
      [nodeCommand('m5'), 'm5 is the folder of a master'],
      [`${master} plain/below`, 'plain is a file'],
      [`${master} m6 --log-file nowhere/log`, 'Check --log-file'],
      [`${master} m6 --token-file nowhere/secret`, 'Check --token-file'],
      [`${master} m6 --tls-cert nothing --tls-key plain`, 'Check --tls-cert'],
    ]) {
      expect(await run(command)).toMatchObject(failure(message));
    }
    expect(readdirSync(join(dir, 'stopped'))).not.toContain('namenode.db');
    await run(nodeCommand('stopped --log-file refused.log'), '', { DFS_TOKEN: 'wrong' });
    expect(readFileSync(join(dir, 'refused.log'), 'utf8')).toMatch(/"level":60.*cluster's secret/);
  });

  test('a node logs a replica that it cannot store', async () => {
    const { run, addNode } = await startMaster('m7', '--replication 1');
    const node = await addNode('broken');
    rmSync(join(dir, 'broken/incoming'), { recursive: true });
    const { stderr } = await run('put - /f', 'data');
    expect(stderr).toMatch(/no node could store a chunk .*ENOENT.*dfs cluster status\n$/);
    expect((await node.stop()).stderr).toMatch(/"level":50.*cannot store a replica/);
  });

  test('flags come from the environment, a new master makes its token file, and SIGTERM stops both', async () => {
    const shared = { DFS_TOKEN_FILE: join(dir, 'made-secret'), DFS_PORT: '0', DFS_ADVERTISE: '' };
    const start = (role: string, env: Record<string, string>, ...flags: string[]) =>
      started[
        started.push(startNode([DFS, role, ...flags], { cwd: dir, env: { ...shared, ...env } })) - 1
      ];
    const settings = {
      DFS_DIR: 'env-master',
      DFS_CHUNK_SIZE: '4',
      DFS_REPLICATION: '1',
      DFS_TRUST_USER_NAME: 'false',
    };
    const master = start('namenode', settings);
    const [, url] = await until('it listens', () => /"url":"([^"]+)"/.exec(master.output().stderr));
    const node = start(
      'datanode',
      { DFS_DIR: 'env-node', DFS_NAMENODE: url, DFS_RACK: 'east' },
      '--rack',
      '/west',
    );
    await until('it has joined', async () => (await fetch(`${url}/health/ready`)).ok);
    const env = { DFS_URL: url, DFS_TOKEN: readFileSync(shared.DFS_TOKEN_FILE, 'utf8').trim() };
    const run = async (command: string, input = '') =>
      (await startNode([DFS, ...command.split(' ')], { env, input }).ended).stdout;
    await run('put - /f', 'ten bytes.');
    expect(await run('fsck /f -files -blocks -racks')).toMatch(/3 block.*\[\/west\//s);
    expect((await fetch(`${url}/webhdfs/v1/f?op=GETFILESTATUS&user.name=ann`)).ok).toBe(false);

    const executor = Number(await run('shell', 'sc.range(1, 1).map(() => process.pid).first()\n'));
    expect(executor).toBeGreaterThan(0);
    for (const server of [node, master]) {
      server.child.kill('SIGTERM');
      expect(await server.ended).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('stopped by SIGTERM'),
      });
    }
    await until('no executor is left', () => !isAlive(executor));
    expect(readdirSync(join(dir, 'env-master'))).not.toContain('namenode.db-wal');

    const [misspelt, unclear] = await Promise.all([
      start('namenode', { ...settings, DFS_TOKEN_FILE: 'misspelt' }).ended,
      start('namenode', { ...settings, DFS_TRUST_USER_NAME: 'never' }).ended,
    ]);
    expect(misspelt).toMatchObject(failure('cannot read the secret from misspelt'));
    expect(unclear).toMatchObject({
      code: 255,
      stderr: expect.stringContaining('DFS_TRUST_USER_NAME must be true or false'),
    });
  });

  test("a weak secret is refused, whether it is given or lies in the master's folder", async () => {
    mkdirSync(join(dir, 'emptied'));
    writeFileSync(join(dir, 'emptied/secret'), '\n');
    for (const [flags, remedy] of [
      ['--dir emptied', `Remove ${join(dir, 'emptied/secret')}`],
      ['--dir weak --token short', 'Give none'],
    ]) {
      const master = startNode([DFS, 'namenode', '--port', '0', ...flags.split(' ')], { cwd: dir });
      started.push(master);
      expect(await until('it has spoken', () => master.output().stderr)).toContain(remedy);
      expect(await master.ended).toMatchObject(failure('at least 16 ASCII characters'));
    }
  });

  test('a new master makes its token file, also if it logs into its own folder', async () => {
    mkdirSync(join(dir, 'logging'));
    const flags = '--dir logging --port 0 --log-file logging/log --token-file logging-secret';
    const master = startNode([DFS, 'namenode', ...flags.split(' ')], { cwd: dir });
    started.push(master);
    const isMade = () => existsSync(join(dir, 'logging-secret'));
    await until('it has started or failed', () => isMade() || master.output().stderr);
    expect([isMade(), master.output().stderr]).toEqual([true, '']);
  });

  test('a node of an incompatible version is refused, with both versions named', async () => {
    const { nodeCommand } = await startMaster('m-old');
    const later = join(dir, 'later');
    cpSync(join(PACKAGE_ROOT, 'dist'), join(later, 'dist'), { recursive: true });
    symlinkSync(join(PACKAGE_ROOT, 'node_modules'), join(later, 'node_modules'));
    const changed = (file: string, from: string | RegExp, to: string) =>
      writeFileSync(
        join(later, file),
        readFileSync(join(PACKAGE_ROOT, file), 'utf8').replace(from, to),
      );
    changed('package.json', VERSION, '99.0.0');
    changed('dist/cluster/server/handshake.js', /PROTOCOL = \d+/, 'PROTOCOL = 99');
    const args = [
      join(later, 'dist/cli/main.js'),
      ...nodeCommand('too-new --token-file m-old/secret').split(' '),
    ];
    expect(await startNode(args, { cwd: dir }).ended).toMatchObject(
      failure(`Hyrax 99.0.0, which cannot work with the master's ${VERSION}`),
    );
  });

  test('with certificates, files, repairs, backups and jobs all go over TLS', async () => {
    const { cert, key } = certificateFor('127.0.0.1');
    writeFileSync(join(dir, 'cert.pem'), cert);
    writeFileSync(join(dir, 'key.pem'), key);
    const tls = '--tls-cert cert.pem --tls-key key.pem';
    const { url, run, spawn, nodeCommand, addNode } = await startMaster(
      'm3',
      `${tls} --replication 2`,
      {
        NODE_EXTRA_CA_CERTS: join(dir, 'cert.pem'),
      },
    );
    await Promise.all([addNode(`t1 ${tls}`), addNode(`t2 ${tls}`)]);
    const { nodes } = JSON.parse((await run('cluster status --json')).stdout);
    for (const each of [{ url }, ...nodes]) expect(each.url).toMatch(/^https:/);

    await run('put --replication 1 --chunk-size 1M - /in', 'a b a\n'.repeat(500_000));
    expect(await run('setrep -w 2 /in')).toMatchObject({ code: 0 });
    expect(await run('job submit wordcount --input /in --output /out --reducers 2')).toMatchObject({
      code: 0,
    });
    expect((await run('cat /out/part-*')).stdout.split('\n').sort()).toEqual([
      '',
      'a\t1000000',
      'b\t500000',
    ]);
    const long = 'long enough for a connection of its own\n'.repeat(200_000);
    await run('put - /long', long);
    expect((await run('cat /long')).stdout === long).toBe(true);
    const secure = url.replace('https', 'swebhdfs');
    const DFS_WEBHDFS_TOKEN = readFileSync(join(dir, 'm3/secret'), 'utf8').trim();
    await run(`cp ${secure}/long ${secure}/copy`, '', { DFS_WEBHDFS_TOKEN });
    expect((await run('cat /copy')).stdout === long).toBe(true);
    expect((await run('backup')).stdout).toMatch(/^Backed up to \S+, \S+\n$/);

    const other = certificateFor('127.0.0.1');
    writeFileSync(join(dir, 'other.pem'), other.cert + other.key);
    const { output } = spawn(nodeCommand('t7 --tls-cert other.pem --tls-key other.pem'));
    await until('it says why', () => /cannot join yet.*is not trusted/.test(output().stderr));
    expect(JSON.parse((await run('cluster status --json')).stdout).nodes).toHaveLength(2);

    const distrusting = { NODE_EXTRA_CA_CERTS: undefined };
    const [client, node, plainNode, plainClient, halfTls, badKey] = await Promise.all([
      run('ls /', '', distrusting),
      run(nodeCommand(`t3 ${tls}`), '', distrusting),
      run(nodeCommand('t4')),
      run(`ls / --url ${url.replace('https', 'http')}`),
      run(nodeCommand('t5 --tls-cert cert.pem')),
      run(nodeCommand('t6 --tls-cert cert.pem --tls-key cert.pem')),
    ]);
    for (const each of [client, node]) expect(each).toMatchObject(failure('NODE_EXTRA_CA_CERTS'));
    expect(plainNode).toMatchObject(failure('the master uses TLS, so every node must'));
    expect(plainClient).toMatchObject(failure('If it speaks TLS, try https://'));
    expect(halfTls).toMatchObject(failure('needs both'));
    expect(badKey).toMatchObject(failure('a certificate and its own key'));
  });
});
