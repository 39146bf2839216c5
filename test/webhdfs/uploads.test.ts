import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { MAX_CHUNKS_PER_FILE, MAX_PATH_BYTES } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';
import { begin, send, webhdfs } from './requests.ts';

const BIG = seededBytes(6_000_000);

test('uploads that stall with all the memory give it up to another, and lose nothing', async () => {
  const cluster = await TestCluster.start({ nodes: 1, replication: 1 });
  onTestFinished(() => cluster.stop());
  const { url, token } = cluster.local.endpoint;
  const start = async (path: string, pieces: number) => {
    const line = `PUT ${path}?op=CREATE&blocksize=${2 ** 30}`;
    const upload = begin('PUT', (await webhdfs(url, `delegation=${token}`).hop(line)).location);
    for (let sent = 0; sent < pieces; sent++) {
      await new Promise((resolve) => upload.outgoing.write(BIG, resolve));
    }
    return async () => {
      upload.outgoing.end(BIG);
      expect((await upload.reply).status).toBe(201);
      const file = await cluster.client.open(path);
      const [read, sent] = [createHash('sha1'), createHash('sha1')];
      for await (const piece of cluster.client.read(file)) read.update(piece);
      for (let count = 0; count <= pieces; count++) sent.update(BIG);
      expect(read.digest('hex')).toBe(sent.digest('hex'));
      return file.chunks.length;
    };
  };
  const [larger, smaller] = [await start('/larger', 26), await start('/smaller', 16)];
  const newcomer = await start('/newcomer', 8);
  expect([await newcomer(), await smaller(), await larger()]).toEqual([1, 1, 2]);
});

describe.each([false, true])('with the proxy %s', (webhdfsProxy) => {
  let cluster: TestCluster;
  let client: ReturnType<typeof webhdfs>;
  beforeAll(async () => {
    cluster = await TestCluster.start({
      nodes: 1,
      replication: 1,
      trustUserName: true,
      webhdfsProxy,
    });
    client = webhdfs(
      cluster.local.endpoint.url,
      `user.name=${(await cluster.client.session()).user}`,
    );
  });
  afterAll(() => cluster.stop());

  test('bytes go to and from the right server', async () => {
    const { location } = await client.hop('PUT /big?op=CREATE');
    const server = webhdfsProxy ? cluster.local.endpoint : (await cluster.nodes())[0];
    expect(new URL(location).origin).toBe(server.url);
    expect((await send('PUT', location, { body: BIG })).status).toBe(201);
    const { bytes, headers } = await client.ask('GET /big?op=OPEN&offset=1');
    expect([bytes.equals(BIG.subarray(1)), headers['content-length']]).toEqual([true, '5999999']);
  });

  test('the longest paths work, though escaping makes them three times as long', async () => {
    const { url } = cluster.local.endpoint;
    const { user } = await cluster.client.session();
    const remote = new RemoteHdfs({ origin: url.replace('http', 'webhdfs'), user });
    const folder = `/${'é'.repeat(127)}`.repeat(31);
    const [from, to] = ['à', 'è'].map((letter) => `${folder}/${letter.repeat(47)}`);
    expect(Buffer.byteLength(to)).toBe(MAX_PATH_BYTES);
    await remote.create(from, [Buffer.from('far down')]);
    await remote.rename(from, to);
    expect(await text(remote.read(await remote.stat(to)))).toBe('far down');
  });

  test.each([
    ['PUT /cut?op=CREATE&blocksize=1024', {}],
    ['PUT /whole?op=CREATE&blocksize=1024&overwrite=true', { 'content-length': '9999' }],
    ['POST /whole?op=APPEND', {}],
  ])('%s, cut off, changes nothing and frees its chunks', async (line, headers) => {
    await cluster.write('/whole', 'whole', { chunkSize: 1024 });
    const before = new Set(cluster.replicaFiles('node-1'));
    const fresh = () => cluster.replicaFiles('node-1').filter((path) => !before.has(path)).length;
    const { outgoing, reply } = begin(
      line.split(' ')[0],
      (await client.hop(line)).location,
      headers,
    );
    outgoing.write(BIG.subarray(0, 3000));
    await until('two chunks are stored', () => fresh() === 2);
    outgoing.destroy();
    await expect(reply).rejects.toThrow('socket hang up');
    await until('they are freed', () => fresh() === 0);
    expect([await cluster.client.find('/cut'), `${await cluster.read('/whole')}`]).toEqual([
      undefined,
      'whole',
    ]);
  });

  test('an offer of HTTP/2, as from Java or curl --http2, gets an HTTP/1.1 answer', async () => {
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
    const { location } = await client.hop('PUT /h2c?op=CREATE', { headers, body: 'early' });
    expect((await send('PUT', location, { headers, body: BIG })).status).toBe(201);
    const { json } = await client.hop('GET /h2c?op=GETFILESTATUS', { headers });
    expect(json.FileStatus.length).toBe(BIG.length);
  });

  test.each(['PUT /tiny?op=CREATE&blocksize=1&overwrite=true', 'POST /tiny?op=APPEND'])(
    '%s is refused before its body, if its length needs too many chunks',
    async (line) => {
      await cluster.write('/tiny', 'x', { chunkSize: 1 });
      const { outgoing, reply } = begin(line.split(' ')[0], (await client.hop(line)).location, {
        'content-length': String(MAX_CHUNKS_PER_FILE + 1),
        expect: '100-continue',
      });
      const { message } = (await reply).json.RemoteException;
      outgoing.destroy();
      expect(message).toBe('a file may have at most 262,144 chunks. Use a larger blocksize');
    },
  );

  test('a CREATE that asks both to append and to overwrite is refused', async () => {
    const { outcome } = await client.hop('PUT /big?op=CREATE&createflag=APPEND&overwrite=true');
    expect(outcome).toBe('400 IllegalArgumentException');
  });

  test('a body is asked for only by the hop that will store it', async () => {
    const offer = async (url: string) => {
      const { outgoing, reply } = begin('PUT', url, {
        expect: '100-continue',
        'content-length': '1',
      });
      let wasAsked = false;
      outgoing.on('continue', () => {
        wasAsked = true;
        outgoing.end('x');
      });
      return { ...(await reply), wasAsked };
    };
    const first = await offer(client.urlOf('/offered?op=CREATE'));
    const hops = [first, await offer(first.location), await offer(first.location)];
    expect(hops.map(({ status, wasAsked }) => [status, wasAsked])).toEqual([
      [307, false],
      [201, true],
      [403, false],
    ]);
  });

  test('a refusal reaches a client that first sends all it has', async () => {
    const { location } = await client.hop('PUT /raced?op=CREATE');
    await cluster.write('/raced', 'first');
    const { outgoing, reply } = begin('PUT', location);
    await once(outgoing.end(Buffer.concat([BIG, BIG, BIG])), 'finish');
    expect((await reply).outcome).toBe('403 FileAlreadyExistsException');
  });

  test('a name that is trusted opens files by their permissions, and nothing else', async () => {
    const { url } = cluster.local.endpoint;
    expect((await webhdfs(url, 'user.name=bob').ask('PUT /x?op=MKDIRS')).outcome).toBe(
      '403 AccessControlException',
    );
    expect((await client.hop('GET /?op=GETDELEGATIONTOKEN')).json).toEqual({ Token: null });
    const { user } = await cluster.client.session();
    const ticket = new URL((await client.hop('GET /big?op=OPEN')).location).searchParams.get(
      'ticket',
    );
    for (const call of ['listTokens', 'listJobs', 'session']) {
      const target = `${url}/rpc/${call}?user.name=${user}`;
      const withTicket = await send('POST', target, {
        headers: { authorization: `Bearer ${ticket}` },
      });
      expect([(await send('POST', target)).status, withTicket.status], call).toEqual([401, 403]);
    }
  });
});
