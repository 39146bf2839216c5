// The dashboard's routes, the metrics and the health checks, on a real cluster.
import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dashboardOf } from '../../cli/demo/narrator.ts';
import type { Client } from '../../client/client.ts';
import { lastOccupant } from '../../cluster/folder-lock.ts';
import { corruptFile } from '../../cluster/local/faults.ts';
import { dashboardCalls } from '../../protocol/dashboard-calls.ts';
import { KiB } from '../../protocol/limits.ts';
import { schedulerOf } from '../jobs/files.ts';
import { isAlive, TestCluster, until } from '../support/cluster.ts';
import { outcomeOf } from '../support/outcome.ts';

let cluster: TestCluster;
let url: string;
let secret: string;
let ann: Client;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 2, replication: 2, chunkSize: KiB, keepRemovedMs: 0 });
  ({ url, token: secret } = cluster.local.endpoint);
  ann = await cluster.user('ann', { jobs: true });
});
afterAll(() => cluster.stop());

function send(
  line: string,
  token?: string,
  { to = url, body }: { to?: string; body?: string } = {},
) {
  const [method, path] = line.split(' ');
  return fetch(to + path, {
    method,
    body,
    headers: token ? { authorization: `Bearer ${token}` } : {},
  });
}

const statusOf = async (...args: Parameters<typeof send>) => (await send(...args)).status;
const tokenOf = (client: Client) => client.master.endpoint.token;
const as = (token: string) => dashboardOf({ url, token });

async function resultOf(line: string, token: string) {
  return ((await (await send(line, token)).json()) as { result: string }).result;
}

async function metricsOf(to: string, token = tokenOf(ann)) {
  const text = await (await send('GET /metrics', token, { to })).text();
  const samples = text.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(
    samples.map((line) => [line.split(' ')[0], Number(line.split(' ')[1])]),
  );
}

describe('signing in', () => {
  test("only the page's own files and the health checks need no token", async () => {
    const [node] = await cluster.nodes();
    const calls = Object.keys(dashboardCalls).map((name) => `POST /ui/rpc/${name}`);
    const others = ['POST /ui/codes', 'POST /ui/session', 'PUT /ui/upload', 'GET /ui/download'];
    for (const token of [undefined, 'wrong']) {
      for (const line of [...calls, ...others, 'GET /metrics']) {
        expect(await statusOf(line, token), line).toBe(401);
      }
      expect(await statusOf('GET /metrics', token, { to: node.url })).toBe(401);
    }
    for (const to of [url, node.url])
      expect(await statusOf('GET /health/ready', '', { to })).toBe(200);
    for (const line of ['GET /', 'GET /ui/main.js']) {
      const { status, headers } = await send(line);
      expect([status, headers.get('content-security-policy')]).toEqual([
        200,
        expect.stringMatching(/^default-src 'none'(?!.*unsafe)/),
      ]);
    }
  });

  test('a link is good for one session, which opens the dashboard and nothing else', async () => {
    const link = await cluster.ok('ui');
    const [, code] = /^http:\/\/127\.0\.0\.1:\d+\/#code=(\w+)\n$/.exec(link) ?? [];
    expect(await statusOf('POST /ui/rpc/viewer', code)).toBe(401);
    const session = await resultOf('POST /ui/session', code);
    expect(await as(session)('viewer', {})).toMatchObject({ mayBreak: true });
    expect(await statusOf('POST /ui/session', code)).toBe(401);
    for (const line of ['POST /rpc/listTokens', 'POST /rpc/session', 'POST /ui/codes']) {
      expect(await statusOf(line, session), line).toBe(401);
    }
  });
});

describe('files', () => {
  test('go up and come down whole, as bytes that no browser will render', async () => {
    const path = '/user/ann/a "b" 語.html';
    const body = '<script>1</script>'.repeat(200);
    const put = `PUT /ui/upload?${new URLSearchParams({ path })}`;
    expect(await statusOf(put, tokenOf(ann), { body })).toBe(200);
    expect(await statusOf(put, tokenOf(ann), { body: 'other' })).toBe(409);
    expect(await cluster.client.find(path)).toMatchObject({ owner: 'ann', size: body.length });

    const get = `GET /ui/download?code=${await as(tokenOf(ann))('downloadCode', { path })}`;
    const reply = await send(get);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'content-disposition': expect.stringMatching(/^attachment;/),
      'content-security-policy': expect.stringContaining('sandbox'),
      'x-content-type-options': 'nosniff',
    });
    expect([await reply.text(), await statusOf(get)]).toEqual([body, 401]);
  });

  test.each([
    ['with a length', { 'content-length': String(100 * KiB) }],
    ['without one', {}],
  ])('an upload %s that is cut off changes no file, and leaves no chunk', async (_, length) => {
    await cluster.write('/kept', 'as it was');
    const chunks = async () => (await cluster.client.namenode('health', {})).chunks;
    const before = await until('old chunks are gone', async () => {
      const count = await chunks();
      return count === (await cluster.fsck()).chunks && count;
    });
    const headers = { authorization: `Bearer ${secret}`, ...length };
    const uploads = ['/cut', '/kept'].map((path) =>
      request(`${url}/ui/upload?path=${path}&overwrite=true`, { method: 'PUT', headers }),
    );
    for (const upload of uploads) upload.on('error', () => {}).write(Buffer.alloc(3 * KiB));
    await until('some chunks are stored', async () => (await chunks()) === before + 6);
    for (const upload of uploads) upload.destroy();
    await until('they are freed', async () => (await chunks()) === before);
    expect(await cluster.client.find('/cut')).toBeUndefined();
    expect(String(await cluster.read('/kept'))).toBe('as it was');
  });

  test('of others are neither opened nor named to a user, who may not break things', async () => {
    const path = '/private/plans.txt';
    await cluster.write(path, 'plans');
    await cluster.client.namenode('setAttributes', {
      changes: [{ path: '/private', mode: 0o700 }],
    });
    const [{ id: chunk }] = await cluster.chunksOf(path);
    await as(secret)('fault', { action: 'corrupt', chunk });
    await until('it is mended', async () =>
      (await as(secret)('events', { after: 0 })).some(({ event }) => event.kind === 'healed'),
    );
    const seenBy = async (token: string) =>
      JSON.stringify([await as(token)('cluster', {}), await as(token)('events', { after: 0 })]);
    expect(await seenBy(secret)).toContain(`found its replica of chunk 0 of ${path} corrupt`);
    expect(await seenBy(tokenOf(ann))).toContain(`replica of chunk ${chunk.slice(0, 8)} corrupt`);
    expect(await seenBy(tokenOf(ann))).not.toMatch(/private|plans/);

    const call = as(tokenOf(ann));
    for (const name of ['browse', 'preview', 'downloadCode'] as const) {
      expect(await outcomeOf(call(name, { path })), name).toBe('EACCES');
    }
    expect(await statusOf('PUT /ui/upload?path=/private/x', tokenOf(ann), { body: 'x' })).toBe(403);
    expect(await outcomeOf(call('fault', { action: 'kill', node: 'node-1' }))).toBe('EACCES');
    expect(await outcomeOf(as(secret)('fault', { action: 'kill', node: 'master' }))).toBe('ENOENT');
  });

  test('a download that meets a lost chunk fails, and does not end as if it were whole', async () => {
    await cluster.write('/rotten', 'rotten', { replication: 1 });
    await corruptFile(cluster.client, '/rotten', (id) => cluster.local.dirOf(id));
    const code = await as(secret)('downloadCode', { path: '/rotten' });
    await expect(
      send(`GET /ui/download?code=${code}`).then((reply) => reply.text()),
    ).rejects.toThrow('fetch failed');
    await expect(as(secret)('preview', { path: '/rotten' })).rejects.toThrow('See dfs fsck');
  });
});

test('a decommissioned node gets no task, and a job is seen only by those who may', async () => {
  await cluster.client.namenode('remove', { path: '/rotten' });
  await cluster.write('/text', 'a b\n'.repeat(KiB));
  await as(secret)('fault', { action: 'addNode' });
  await cluster.client.admin('decommission', { node: 'node-1' });
  const session = { application: randomUUID() };
  expect(await schedulerOf(cluster)('openApplication', session)).toEqual({ slots: 2 });
  // It must hold across a restart, too.
  await cluster.local.restart('master');
  const args = ['job', 'submit', 'wordcount', '--input', '/text', '--output', 'counts'];
  expect(await cluster.dfs(args, { env: { DFS_TOKEN: tokenOf(ann) } })).toMatchObject({ code: 0 });
  const { timeline } = await as(tokenOf(ann))('job', { id: 1 });
  expect(timeline.rows.map(({ node }) => node).join()).toMatch(/^(node-[23],?)+$/);

  const bob = as(tokenOf(await cluster.user('bob', { jobs: true })));
  const annWithoutJobs = as(tokenOf(await cluster.user('ann')));
  const hearsOfIt = async (call: typeof bob) =>
    (await call('events', { after: 0 })).some(({ text }) => text.startsWith('Job 1'));
  const calls = [as(secret), as(tokenOf(ann)), bob, annWithoutJobs];
  expect(await Promise.all(calls.map(hearsOfIt))).toEqual([true, true, false, false]);
  expect((await as(secret)('jobs', {})).jobs).toMatchObject([{ id: 1, owner: 'ann' }]);
  expect((await as(secret)('jobs', { before: 1 })).jobs).toEqual([]);
  expect((await bob('jobs', {})).jobs).toEqual([]);
  for (const name of ['job', 'killJob'] as const) {
    expect(await outcomeOf(bob(name, { id: 1 }))).toBe('ENOENT');
    expect(await outcomeOf(annWithoutJobs(name, { id: 1 }))).toBe('EACCES');
  }
});

test('a query from dfs sql is not named after a line of some library', async () => {
  await cluster.write('/table.csv', 'n\n1\n');
  await cluster.ok('sql', "select sum(n) from '/table.csv'");
  const [{ name }] = await schedulerOf(cluster)('listJobs', {});
  expect(name).toBe('show at the command line');
});

test("metrics follow the cluster, and a node's outlast its master", async () => {
  const [, node] = await cluster.nodes();
  await until('node-1 is empty', async () => (await cluster.nodes())[0].state === 'decommissioned');
  const before = await metricsOf(node.url);
  await cluster.write('/one', 'x'.repeat(100));
  await cluster.settled();
  expect(await metricsOf(node.url)).toMatchObject({
    hyrax_joined: 1,
    hyrax_written_bytes_total: before.hyrax_written_bytes_total + 100,
  });
  expect(await metricsOf(url)).toMatchObject({
    'hyrax_nodes{state="live"}': 2,
    'hyrax_nodes{state="decommissioned"}': 1,
    'hyrax_node_slots{node="node-1",rack="default"}': 0,
    'hyrax_node_slots{node="node-2",rack="default"}': 1,
    'hyrax_chunks{state="healthy"}': (await cluster.fsck()).chunks,
    'hyrax_jobs_ended_total{state="succeeded"}': (await schedulerOf(cluster)('listJobs', {}))
      .length,
    process_resident_memory_bytes: expect.any(Number),
  });

  const revoked = tokenOf(await cluster.user('eve'));
  expect(await statusOf('GET /metrics', revoked, { to: node.url })).toBe(200);
  const { id } = (await cluster.client.admin('listTokens', {})).at(-1) ?? expect.unreachable();
  await cluster.client.admin('revokeToken', { id });
  expect(await statusOf('GET /metrics', revoked, { to: node.url })).toBe(401);

  await cluster.local.kill('master');
  await until(
    'it is not ready',
    async () => (await statusOf('GET /health/ready', '', { to: node.url })) === 503,
  );
  expect(await statusOf('GET /health', '', { to: node.url })).toBe(200);
  expect(await metricsOf(node.url)).toMatchObject({ hyrax_joined: 0 });
  expect(await statusOf('GET /metrics', revoked, { to: node.url })).toBe(502);
});

test('a node that the dashboard added ends with its temporary cluster, however that ends', async () => {
  const { home } = cluster.local;
  const [first, , added] = home.nodeDirs().map((dir) => lastOccupant(dir)?.pid as number);
  expect(isAlive(added)).toBe(true);
  // What the owner's own daemons do when it is killed.
  rmSync(home.temporaryMark);
  await until('it has ended', () => !isAlive(added));
  expect([existsSync(home.dir), isAlive(first)]).toEqual([false, true]);
});
