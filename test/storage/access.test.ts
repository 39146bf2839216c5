import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { adminCalls } from '../../protocol/admin-calls.ts';
import { Checksummer, encodeHeader } from '../../protocol/chunk-format.ts';
import { MAX_REQUEST_BYTES } from '../../protocol/limits.ts';
import { namenodeCalls } from '../../protocol/namenode-calls.ts';
import { type SchedulerCalls, schedulerCalls } from '../../protocol/scheduler-calls.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { TestCluster } from '../support/cluster.ts';
import { outcomeOf } from '../support/outcome.ts';

let cluster: TestCluster;
let master: string;
let node: string;
let secret: string;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
  ({ url: master, token: secret } = cluster.local.endpoint);
  [{ url: node }] = await cluster.nodes();
});
afterAll(() => cluster.stop());

interface Knock {
  token?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

/** Sends a request such as `GET /health` exactly as written. */
async function knock(url: string, line: string, { token, headers, body }: Knock = {}) {
  const [method, path] = line.split(' ');
  const authorization = token ? { authorization: `Bearer ${token}` } : {};
  const sent = request(url, {
    method,
    path,
    agent: false,
    headers: { 'content-type': 'application/json', ...authorization, ...headers },
  });
  sent.on('error', () => {}).end(body ?? (method === 'POST' ? '{}' : undefined));
  const [reply] = (await once(sent, 'response')) as [IncomingMessage];
  return { status: reply.statusCode, headers: reply.headers, body: await text(reply) };
}

const statusOf = async (...args: Parameters<typeof knock>) => (await knock(...args)).status;
const linesOf = (table: object) =>
  Object.keys(table).flatMap((name) => [`POST /rpc/${name}`, `POST /rpc/${name}/each`]);
const APPLICATION = 'a'.repeat(36);
const BLOB = `/applications/${APPLICATION}/blobs/${'0'.repeat(64)}`;
const JOB_LINES = [
  ...linesOf(schedulerCalls),
  `PUT ${BLOB}`,
  `GET /applications/${APPLICATION}/hold`,
];
const ADMIN_LINES = [...linesOf(adminCalls), 'GET /backup'];

describe('a stranger', () => {
  test('gets nothing but the health check, with no token or a wrong one', async () => {
    const chunk = `/chunks/${'0'.repeat(32)}`;
    const doors = [
      ...[...linesOf(namenodeCalls), ...ADMIN_LINES, ...JOB_LINES, `GET ${BLOB}`].map((line) => [
        master,
        line,
      ]),
      ...[`GET ${chunk}`, `PUT ${chunk}`, `POST ${chunk}/verify`].map((line) => [node, line]),
    ];
    for (const [url, line] of doors) {
      for (const token of [undefined, 'wrong'])
        expect(await statusOf(url, line, { token }), line).toBe(401);
    }
    for (const url of [master, node]) expect(await statusOf(url, 'GET /health')).toBe(200);
  });

  test("cannot join as a node, not even with a user's token", async () => {
    const { token } = (await cluster.user('eve', { jobs: true })).master.endpoint;
    for (const headers of [{}, { authorization: `Bearer ${token}` }]) {
      const socket = new WebSocket(`${master.replace('http', 'ws')}/link`, { headers });
      const [error] = await once(socket, 'error');
      expect(error.message).toContain('401');
    }
  });

  test("on another site's page is turned away, and is given no leave to read", async () => {
    for (const url of [master, node]) {
      const origin = 'https://example.test';
      const preflight = await knock(url, 'OPTIONS /rpc/mkdir', { headers: { origin } });
      expect(Object.keys(preflight.headers).filter((name) => name.startsWith('access-'))).toEqual(
        [],
      );
      for (const headers of [{ origin }, { origin: 'null' }, { host: 'rebound.example.test' }]) {
        expect(await statusOf(url, 'POST /rpc/session', { token: secret, headers })).toBe(403);
      }
    }
    const own = { token: secret, headers: { origin: master } };
    expect(await statusOf(master, 'POST /rpc/session', own)).toBe(200);
  });
});

describe('a token', () => {
  test('is made with a private home, listed without its secret, and revoked for good', async () => {
    const token = (await cluster.ok('token', 'create', 'ann', '--groups', 'staff')).trimEnd();
    const asAnn = (...args: string[]) =>
      cluster.dfs(args, { env: { DFS_TOKEN: token }, input: 'hi' });
    expect(await asAnn('put', '-', 'note')).toMatchObject({ code: 0 });
    expect(await cluster.ok('ls', '-d', '/user/ann')).toMatch(/^drwx------ +- ann ann /);
    const outside = await asAnn('put', '-', '/note');
    expect([outside.code, outside.stderr]).toEqual([
      1,
      expect.stringContaining("`/': Permission denied"),
    ]);
    const bob = fileSystemOf(await cluster.user('bob'));
    expect(await outcomeOf(bob.readFile('/user/ann/note'))).toBe('EACCES');

    const listed = (await cluster.json('token', 'list')).find(({ user }) => user === 'ann');
    expect(listed).toMatchObject({ groups: ['staff'], jobs: false });
    await cluster.ok('token', 'revoke', listed.id);
    await cluster.local.restart('master');
    expect((await asAnn('ls')).stderr).toContain('does not accept that token');

    const home = cluster.local.home.dir;
    const holding = (wanted: string) =>
      (readdirSync(home, { recursive: true }) as string[]).filter((name) => {
        const path = join(home, name);
        return statSync(path).isFile() && readFileSync(path).includes(wanted);
      });
    expect([holding(token), holding(secret)]).toEqual([[], [join('master', 'secret')]]);
    expect(statSync(join(home, 'master', 'secret')).mode & 0o777).toBe(0o600);
  });

  test.each(['../x', 'a b', '', '-x'])('is refused for the name "%s"', async (name) => {
    await expect(cluster.user(name)).rejects.toThrow('a name is up to 64');
  });

  test("is refused for the administrator's name", async () => {
    const { user } = await cluster.client.session();
    await expect(cluster.user(user)).rejects.toThrow('is the administrator');
  });

  test('opens neither administration nor, unless it says so, jobs', async () => {
    const { token } = (await cluster.user('cat')).master.endpoint;
    for (const line of [...ADMIN_LINES, ...JOB_LINES, `GET ${BLOB}`]) {
      expect(await statusOf(master, line, { token }), line).toBe(403);
    }
  });

  test("for jobs runs them with its user's rights and no more", async () => {
    const dan = await cluster.user('dan', { jobs: true });
    await fileSystemOf(dan).writeFile('in', 'a a\n');
    await cluster.write('/closed', 'secret\n');
    await cluster.ok('chmod', '600', '/closed');
    const submit = (input: string, output: string) =>
      cluster.dfs(['job', 'submit', 'wordcount', '--input', input, '--output', output], {
        env: { DFS_TOKEN: dan.master.endpoint.token },
      });
    expect(await submit('in', 'out')).toMatchObject({ code: 0 });
    expect(await cluster.lines('/user/dan/out')).toEqual(['a\t2']);
    expect((await submit('/closed', 'out2')).stderr).toContain('Permission denied');
    expect((await submit('in', '/out')).stderr).toContain('Permission denied');
  });

  test.skipIf(process.platform !== 'linux')(
    'does not stay in the arguments of a process',
    async () => {
      const put = cluster.spawn(['put', '--token', secret, '-', '/from-arguments']);
      await new Promise((sent) => put.child.stdin.write(Buffer.alloc(1_000_000), sent));
      const { master, nodes } = await cluster.client.namenode('cluster', {});
      for (const pid of [put.child.pid, master.pid, nodes[0].pid]) {
        expect(readFileSync(`/proc/${pid}/cmdline`, 'utf8')).not.toContain(secret);
      }
      put.child.stdin.end();
      expect(await put.ended).toMatchObject({ code: 0 });
    },
  );
});

describe("a job's ticket", () => {
  async function ticketOf(owner: Client, application: string) {
    await owner.master.rpc<SchedulerCalls>()('openApplication', { application });
    return new Tickets(secret).issue({ may: 'act', application });
  }

  test("opens files, but not jobs or administration, even if the job is the administrator's", async () => {
    const token = await ticketOf(cluster.client, APPLICATION);
    expect(await new Client({ url: master, token }).session()).toMatchObject({ admin: false });
    for (const line of [...ADMIN_LINES, ...JOB_LINES, `GET ${BLOB.replace('aaa', 'bbb')}`]) {
      expect(await statusOf(master, line, { token }), line).toBe(403);
    }
  });

  test('ends with the token that started the job', async () => {
    const token = await ticketOf(await cluster.user('fay', { jobs: true }), 'f'.repeat(36));
    expect(await statusOf(master, 'POST /rpc/session', { token })).toBe(200);
    const tokens = await cluster.client.admin('listTokens', {});
    await cluster.client.admin(
      'revokeToken',
      tokens.find(({ user }) => user === 'fay') as { id: string },
    );
    expect(await statusOf(master, 'POST /rpc/session', { token })).toBe(401);
  });
});

describe("a datanode's ticket", () => {
  function fileOf(id: string, content: string) {
    const checksums = new Checksummer(content.length);
    checksums.add(Buffer.from(content));
    const header = encodeHeader({ id, size: content.length });
    return {
      checksum: crc32(checksums.table),
      body: Buffer.concat([header, checksums.table, Buffer.from(content)]),
    };
  }

  test('stores the content that was announced, and no other', async () => {
    const chunks = [{ size: 4, checksum: fileOf('', 'true').checksum, replication: 1 }];
    const [{ id, ticket: token }] = await cluster.client.namenode('allocate', {
      lease: 'l',
      chunks,
    });
    const put = (content: string) =>
      statusOf(node, `PUT /chunks/${id}`, { token, ...fileOf(id, content) });
    expect([await put('longer'), await put('fake'), await put('true')]).toEqual([403, 403, 200]);
    const files = [{ path: '/announced', chunks: [{ id, size: 4 }], chunkSize: 4, replication: 1 }];
    await cluster.client.namenode('commit', { lease: 'l', files, mode: 'create' });
    expect([await put('fake'), String(await cluster.read('/announced'))]).toEqual([403, 'true']);
  });

  test('is for one chunk, one purpose and a short time, and reaches no other file', async () => {
    await cluster.write('/ticketed', 'data');
    const [{ id }] = await cluster.chunksOf('/ticketed');
    const grant = { may: 'read', chunk: id } as const;
    const token = new Tickets(secret).issue(grant, 60_000);
    const get = (name: string, token: string) =>
      statusOf(node, `GET /chunks/${name}?start=0&end=4`, { token });
    expect(await get(id, token)).toBe(200);
    expect(await get(id, new Tickets(secret).issue(grant, -1))).toBe(401);
    expect(await get(id, new Tickets('another secret').issue(grant))).toBe(401);
    expect(await statusOf(node, `PUT /chunks/${id}`, { token })).toBe(403);
    expect(await statusOf(master, 'POST /rpc/session', { token })).toBe(403);
    for (const name of ['0'.repeat(32), '..%2F..%2Fnode.json'])
      expect(await get(name, token)).toBe(403);
    const body = JSON.stringify({ chunks: ['../../node.json'] });
    expect(await statusOf(master, 'POST /rpc/locate', { token: secret, body })).toBe(400);
  });
});

test('a request that is too large or malformed is refused with the reason', async () => {
  const send = (body: string) => knock(master, 'POST /rpc/open', { token: secret, body });
  expect(await send(' '.repeat(MAX_REQUEST_BYTES + 1))).toMatchObject({
    status: 413,
    body: expect.stringContaining(`at most ${MAX_REQUEST_BYTES} bytes`),
  });
  expect(await send(JSON.stringify({ paths: new Array(1001).fill('/') }))).toMatchObject({
    status: 413,
  });
  for (const body of ['{', '[]', '{"paths":5}'])
    expect(await send(body)).toMatchObject({ status: 400 });
});
