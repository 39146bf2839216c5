import { rmSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { mapConcurrently } from '../../base/concurrency.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';
import { begin, send, webhdfs } from './requests.ts';

const cluster = await TestCluster.start({ nodes: 2, replication: 2 });
afterAll(() => cluster.stop());
const { url, token } = cluster.local.endpoint;
const { ask, hop } = webhdfs(url, `delegation=${token}`);
const ann = (await cluster.user('ann')).master.endpoint.token;
const asAnn = webhdfs(url, `delegation=${ann}`);
const text = async (path: string) => String(await cluster.read(path));
const BYTES = seededBytes(10_000);

async function everything() {
  const entries: unknown[] = [];
  for await (const entry of cluster.client.walk('/')) entries.push(entry);
  return entries;
}

test('a file is written, read in ranges, located, and described as Hadoop describes it', async () => {
  const made = await ask(
    'PUT /f/a+b%20%25%C3%A9;=?op=create&blockSize=4096&permission=0640',
    BYTES,
  );
  const path = '/f/a%2Bb%20%25%C3%A9%3B%3D';
  expect([made.status, made.location]).toEqual([201, url.replace('http', 'webhdfs') + path]);
  expect(await cluster.read('/f/a+b %é;=')).toEqual(BYTES);
  expect((await ask(`GET ${path}?op=OPEN&offset=4000&length=5000`)).bytes).toEqual(
    BYTES.subarray(4000, 9000),
  );

  const { FileStatus } = (await ask(`GET ${path}?op=GETFILESTATUS`)).json;
  expect(FileStatus).toMatchObject({
    type: 'FILE',
    length: 10_000,
    permission: '640',
    blockSize: 4096,
  });
  expect((await ask('GET /f/?op=LISTSTATUS')).json.FileStatuses.FileStatus).toEqual([
    { ...FileStatus, pathSuffix: 'a+b %é;=' },
  ]);
  expect((await ask('GET /f?op=GETCONTENTSUMMARY')).json.ContentSummary).toMatchObject({
    directoryCount: 1,
    fileCount: 1,
    spaceConsumed: 20_000,
  });
  const nodes = (await cluster.nodes()).map((node) => new URL(node.url).host).sort();
  const { BlockLocation } = (await ask(`GET ${path}?op=GETFILEBLOCKLOCATIONS&offset=4096`)).json
    .BlockLocations;
  expect(BlockLocation.map(({ offset, length, names }) => [offset, length, names.sort()])).toEqual([
    [4096, 4096, nodes],
    [8192, 1808, nodes],
  ]);
  const { LocatedBlocks } = (await ask(`GET ${path}?op=GET_BLOCK_LOCATIONS&length=1`)).json;
  expect(LocatedBlocks).toMatchObject({
    fileLength: 10_000,
    locatedBlocks: [{ block: { numBytes: 4096 } }],
  });
});

test('each operation has the outcome that it has on HDFS', async () => {
  for (const name of ['a', 'b', 'c', 'full/x']) await cluster.write(`/r/${name}`, name);
  const story = [
    ['PUT /r/d/e?op=MKDIRS&permission=1700', '200 true'],
    ['PUT /r/a?op=MKDIRS', '403 FileAlreadyExistsException'],
    ['PUT /r/a/x?op=MKDIRS', '403 ParentNotDirectoryException'],
    ['GET /r/a/x?op=GETFILESTATUS', '404 FileNotFoundException'],
    ['GET /r?op=OPEN', '404 FileNotFoundException'],
    ['GET /r/a?op=OPEN&offset=1', '403 IOException'],
    ['PUT /r/a?op=CREATE', '403 FileAlreadyExistsException'],
    ['PUT /r/d?op=CREATE&overwrite=True', '403 FileAlreadyExistsException'],
    ['PUT /r/no/x?op=CREATE&createparent=false', '404 FileNotFoundException'],
    ['POST /r/no?op=APPEND', '404 FileNotFoundException'],
    ['PUT /r/no?op=RENAME&destination=/r/z', '200 false'],
    ['PUT /r/a?op=RENAME&destination=/r/b', '200 false'],
    ['PUT /r/a?op=RENAME&destination=/r/no/a', '200 false'],
    ['PUT /r/d?op=RENAME&destination=/r/d/e', '200 false'],
    ['PUT /r/a?op=RENAME&destination=/r', '200 true'],
    ['PUT /r/a?op=RENAME&destination=/r/d', '200 true'],
    ['PUT /r/d/a?op=RENAME&destination=/r/b&renameoptions=NONE', '403 FileAlreadyExistsException'],
    ['PUT /r/d/a?op=RENAME&destination=/r/full&renameoptions=OVERWRITE', '403 IOException'],
    ['PUT /r/d/a?op=RENAME&destination=/r/b&renameoptions=OVERWRITE', '200 true'],
    ['POST /r/b?op=CONCAT&sources=/r/c,/r/c', '400 HadoopIllegalArgumentException'],
    ['POST /r/b?op=CONCAT&sources=/r/full/x', '400 HadoopIllegalArgumentException'],
    ['POST /r/b?op=CONCAT&sources=/r/c', '200'],
    ['POST /r/b?op=TRUNCATE&newlength=3', '400 HadoopIllegalArgumentException'],
    ['POST /r/full/x?op=TRUNCATE&newlength=4', '200 true'],
    ['PUT /r/d?op=SETREPLICATION&replication=1', '200 false'],
    ['PUT /r/b?op=SETREPLICATION&replication=1', '200 true'],
    ['PUT /r/b?op=SETOWNER&group=staff', '200'],
    ['PUT /r/b?op=SETPERMISSION&permission=600', '200'],
    ['PUT /r/b?op=SETTIMES&modificationtime=2000&accesstime=1000', '200'],
    ['PUT /r/b?op=SETTIMES&modificationtime=3000&accesstime=-1', '200'],
    ['GET /r/b?op=CHECKACCESS&fsaction=r--&doas=ann', '403 AccessControlException'],
    ['GET /r/full/x?op=CHECKACCESS&fsaction=r--&doas=ann', '200'],
    ['DELETE /r/no?op=DELETE', '200 false'],
    ['DELETE /r/full?op=DELETE', '403 PathIsNotEmptyDirectoryException'],
    ['DELETE /?op=DELETE&recursive=true', '200 false'],
    ['GET /r?op=GETACLSTATUS', '400 UnsupportedOperationException'],
    ['PUT /r/full?op=CREATESNAPSHOT', '403 SnapshotException'],
    ['PUT /r/full?op=ALLOWSNAPSHOT&doas=ann', '403 AccessControlException'],
    ['PUT /r/full?op=ALLOWSNAPSHOT', '200'],
    ['PUT /r/full?op=CREATESNAPSHOT&snapshotname=s', '200'],
    ['PUT /r/full?op=RENAMESNAPSHOT&oldsnapshotname=s&snapshotname=t', '200'],
    ['DELETE /r/full/.snapshot/t/x?op=DELETE', '403 SnapshotAccessControlException'],
    ['DELETE /r/full?op=DELETE&recursive=true', '403 SnapshotException'],
    ['DELETE /r/full?op=DELETESNAPSHOT&snapshotname=t', '200'],
    ['PUT /r/full?op=DISALLOWSNAPSHOT', '200'],
    ['PUT /r/full?op=SETQUOTA&namespacequota=2&storagespacequota=9223372036854775807', '200'],
    ['PUT /r/full/more?op=MKDIRS', '403 NSQuotaExceededException'],
    ['PUT /r/full?op=SETQUOTA&storagespacequota=1', '200'],
    ['PUT /r/full/x?op=SETREPLICATION&replication=5', '403 DSQuotaExceededException'],
  ];
  for (const [line, outcome] of story) expect((await ask(line)).outcome, line).toBe(outcome);
  expect([await text('/r/b'), await text('/r/full/x')]).toEqual(['ac', 'full']);
  expect((await ask('GET /r?op=LISTSTATUS')).json.FileStatuses.FileStatus).toMatchObject([
    { replication: 1, group: 'staff', permission: '600', accessTime: 1000, modificationTime: 3000 },
    { pathSuffix: 'd', childrenNum: 1 },
    { pathSuffix: 'full' },
  ]);
  expect((await cluster.client.find('/r/d/e'))?.mode).toBe(0o1700);
});

test('a malformed request gets a RemoteException and changes nothing', async () => {
  await cluster.write('/kept', 'kept');
  const before = await everything();
  const malformed = [
    'PUT /x?noop=1',
    'PUT /x?op=NONSENSE',
    'GET /x?op=MKDIRS',
    'PUT /x%?op=MKDIRS',
    'PUT /x%FF?op=MKDIRS',
    'PUT /x%0Ay?op=MKDIRS',
    'PUT /x/../y?op=MKDIRS',
    'PUT /x:y?op=MKDIRS',
    `PUT /x/${'y'.repeat(256)}?op=MKDIRS`,
    `PUT /${'x'.repeat(60_000)}?op=MKDIRS`,
    `GET /?op=GETDELEGATIONTOKEN&renewer=${'x'.repeat(1001)}`,
    'PUT /x?op=MKDIRS&permission=888',
    'PUT /x?op=MKDIRS&permission=2777',
    'PUT /x?op=CREATE&blocksize=0',
    'PUT /x?op=CREATE&replication=1e1',
    'PUT /kept?op=CREATE&overwrite=yes',
    'PUT /kept?op=CREATE&createflag=CREATE,SMASH',
    'PUT /kept?op=RENAME',
    'PUT /kept?op=RENAME&destination=relative',
    'PUT /kept?op=RENAME&destination=/x%E9',
    'PUT /kept?op=SETOWNER',
    'PUT /kept?op=SETOWNER&owner=a+b',
    'PUT /kept?op=SETTIMES&modificationtime=9999999999999999',
    'POST /kept?op=TRUNCATE&newlength=-1',
    'POST /kept?op=TRUNCATE',
    'POST /kept?op=CONCAT',
    'DELETE /kept?op=DELETE&recursive=1',
  ];
  for (const line of malformed)
    expect((await ask(line)).outcome, line).toMatch(/^400 \w+Exception$/);
  expect((await send('GET', `${url}/webhdfs/v2/x?op=OPEN`)).outcome).toBe(
    '404 FileNotFoundException',
  );
  const fromAPage = await hop('DELETE /kept?op=DELETE', {
    headers: { origin: 'http://example.com' },
  });
  expect(fromAPage.outcome).toBe('403 AccessControlException');
  expect(await everything()).toEqual(before);
});

test('safe mode is told as Hadoop tells it', async () => {
  await cluster.client.admin('setSafeMode', { on: true });
  const lines = ['PUT /x?op=MKDIRS', 'PUT /x?op=CREATE', 'POST /kept?op=TRUNCATE&newlength=0'];
  const replies = await mapConcurrently(lines, 1, (line) => ask(line));
  await cluster.client.admin('setSafeMode', { on: false });
  expect(replies.map(({ outcome }) => outcome)).toEqual(lines.map(() => '403 SafeModeException'));
});

describe('a Location', () => {
  test('takes append after append, and follows its file through a rename', async () => {
    await ask('PUT /l/log?op=CREATE');
    const { location } = await hop('POST /l/log?op=APPEND');
    await send('POST', location, { body: 'one ' });
    const { outgoing, reply } = begin('POST', location);
    outgoing.write('tw');
    await ask('PUT /l/log?op=RENAME&destination=/l/old');
    await cluster.write('/l/log', 'new');
    outgoing.end('o');
    expect([(await reply).status, (await send('POST', location)).status]).toEqual([200, 200]);
    expect([await text('/l/old'), await text('/l/log')]).toEqual(['one two', 'new']);
  });

  test('serves every seek, but never from a file that has taken the name', async () => {
    await cluster.write('/l/seek', 'abcdef');
    const { location } = await hop('GET /l/seek?op=OPEN');
    const seek = (offset: number) => send('GET', location.replace('offset=0', `offset=${offset}`));
    expect([`${(await seek(4)).bytes}`, `${(await seek(6)).bytes}`]).toEqual(['ef', '']);
    await cluster.write('/l/seek', 'ABCDEF');
    expect((await seek(4)).outcome).toBe('404 FileNotFoundException');
  });

  test('opens nothing but its own operation', async () => {
    await cluster.write('/l/secret', 'abcdef');
    const { Location: location } = (
      await hop('GET /l/secret?op=OPEN&offset=2&length=2&noredirect=true')
    ).json;
    const ticket = new URL(location).searchParams.get('ticket');
    expect(location).not.toContain(token);
    expect(`${(await send('GET', location.replace('length=2', 'length=9'))).bytes}`).toBe('cd');
    const creating = (await hop('PUT /l/later?op=CREATE')).location;
    await cluster.write('/l/later', 'mine');
    const refusals = await Promise.all([
      send('GET', location.replace('offset=2', 'offset=0')),
      send('GET', location.replace('/secret', '/seek')),
      send('POST', location.replace('OPEN', 'APPEND'), { body: 'x' }),
      send('GET', location.replace(/ticket=[^&]*/, `delegation=${token}`)),
      send('POST', creating.replace('CREATE', 'APPEND'), { body: 'x' }),
      send('PUT', `${creating}&overwrite=true`, { body: 'x' }),
      webhdfs(url, `delegation=${ticket}`).hop('GET /?op=LISTSTATUS'),
      send('POST', `${url}/rpc/session`, { headers: { authorization: `Bearer ${ticket}` } }),
    ]);
    expect(refusals.map(({ status }) => status)).toEqual([400, 403, 403, 403, 403, 403, 403, 403]);
    expect([await text('/l/secret'), await text('/l/later')]).toEqual(['abcdef', 'mine']);
  });

  test('to overwrite also appends, as older fsspec needs', async () => {
    const { location } = await hop('PUT /l/old-style?op=CREATE&overwrite=true');
    await send('PUT', location);
    await send('POST', location.replace('CREATE', 'APPEND'), { body: 'x' });
    expect(await text('/l/old-style')).toBe('x');
  });
});

describe('who is asking', () => {
  test('a token comes as a parameter or a bearer, and a name alone is not believed', async () => {
    const line = 'GET /?op=GETHOMEDIRECTORY';
    const named = webhdfs(url, 'user.name=bob');
    const asBearer = await named.hop(line, { headers: { authorization: `Bearer ${ann}` } });
    expect(asBearer.json).toEqual({ Path: '/user/ann' });
    expect((await named.hop(line)).outcome).toBe('403 SecurityException');
    expect((await webhdfs(url, 'delegation=wrong').hop(line)).outcome).toBe('403 InvalidToken');
    expect((await asAnn.hop(`${line}&doas=bob`)).outcome).toBe('403 SecurityException');
    expect((await asAnn.hop('PUT /x?op=CREATE')).outcome).toBe('403 AccessControlException');
  });

  test('a delegation token opens only WebHDFS, until it is cancelled', async () => {
    const delegation = (await asAnn.hop('GET /?op=GETDELEGATIONTOKEN')).json.Token.urlString;
    const delegate = webhdfs(url, `delegation=${delegation}`);
    expect((await delegate.ask('PUT /user/ann/d?op=CREATE', 'd')).status).toBe(201);
    expect((await delegate.hop('GET /?op=GETDELEGATIONTOKEN')).status).toBe(400);
    const headers = { authorization: `Bearer ${delegation}` };
    expect((await send('POST', `${url}/rpc/session`, { headers })).status).toBe(401);

    const manage = (op: string) => `PUT /?op=${op}DELEGATIONTOKEN&token=${delegation}`;
    expect((await asAnn.hop(manage('RENEW'))).json.long).toBeGreaterThan(Date.now());
    expect((await hop(`${manage('CANCEL')}&doas=bob`)).outcome).toBe('403 AccessControlException');
    expect((await asAnn.hop(manage('CANCEL'))).outcome).toBe('200');
    expect((await delegate.hop('GET /?op=GETFILESTATUS')).outcome).toBe('403 InvalidToken');
  });

  test('what a node shows the master for a client opens files, and nothing else', async () => {
    const who = { user: 'ann', admin: true };
    const standIn = new Tickets(token).issue({ may: 'standIn', who });
    const headers = { authorization: `Bearer ${standIn}`, 'content-type': 'application/json' };
    const call = (name: string) => send('POST', `${url}/rpc/${name}`, { headers, body: '{}' });
    expect((await call('session')).json.result).toMatchObject({ user: 'ann', admin: false });
    expect([(await call('listJobs')).status, (await call('listTokens')).status]).toEqual([
      403, 403,
    ]);
    const atWebhdfs = await webhdfs(url, `delegation=${standIn}`).hop(
      'GET /?op=GETDELEGATIONTOKEN',
    );
    expect(atWebhdfs.outcome).toBe('403 InvalidToken');
  });

  test('revoking a token ends its delegation tokens and its Locations', async () => {
    const eve = webhdfs(url, `delegation=${(await cluster.user('eve')).master.endpoint.token}`);
    const { urlString } = (await eve.hop('GET /?op=GETDELEGATIONTOKEN')).json.Token;
    const { location } = await eve.hop('GET /kept?op=OPEN');
    const tokens = await cluster.client.admin('listTokens', {});
    await cluster.client.admin('revokeToken', {
      id: tokens.find(({ user }) => user === 'eve')?.id as string,
    });
    expect((await send('GET', location)).outcome).toBe('403 InvalidToken');
    const delegated = await webhdfs(url, `delegation=${urlString}`).hop('GET /?op=GETFILESTATUS');
    expect(delegated.outcome).toBe('403 InvalidToken');
  });
});

test('a long listing comes whole, or in pages', async () => {
  const names = Array.from({ length: 1002 }, (_, index) => `${index} +`).sort();
  await mapConcurrently(names, 64, (name) =>
    cluster.client.namenode('mkdir', { path: `/wide/${name}`, parents: true }),
  );
  const namesIn = ({ FileStatuses }) => FileStatuses.FileStatus.map(({ pathSuffix }) => pathSuffix);
  expect(namesIn((await ask('GET /wide?op=LISTSTATUS')).json)).toEqual(names);
  expect((await ask('GET /wide?op=LISTSTATUS_BATCH')).json.DirectoryListing.remainingEntries).toBe(
    2,
  );
  const rest = await ask(
    `GET /wide?op=LISTSTATUS_BATCH&startAfter=${encodeURIComponent(names[999])}`,
  );
  expect(namesIn(rest.json.DirectoryListing.partialListing)).toEqual(names.slice(1000));
});

test('a file that cannot be read is an error, and not an empty reply', async () => {
  await cluster.write('/lost', 'lost', { replication: 1 });
  const [{ id, nodes }] = await cluster.chunksOf('/lost');
  rmSync(cluster.replicaPath(nodes[0], id));
  expect((await ask('GET /lost?op=OPEN')).outcome).toBe('403 IOException');
});

test('with a node killed, clients are sent to the other', async () => {
  await cluster.local.kill('node-1');
  await until('the master knows', async () => (await cluster.nodes())[0].state !== 'live');
  for (let tries = 0; tries < 8; tries++)
    expect(`${(await ask('GET /kept?op=OPEN')).bytes}`).toBe('kept');
});
