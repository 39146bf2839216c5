// The WebHDFS client, against servers that misbehave.
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';

const CONTENT = '0123456789';
const FILE = { path: '/f', size: 10, modifiedMs: 1, fileId: 7 };
const status = (fileId: number) => ({ type: 'FILE', length: 10, modificationTime: 1, fileId });

async function serving(
  answer: (query: URLSearchParams, response: ServerResponse) => unknown,
  env = {},
) {
  const server = createServer((request, response) => {
    const value = answer(new URL(request.url as string, 'http://server').searchParams, response);
    if (value) response.end(JSON.stringify(value));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return new RemoteHdfs(parseRemotePath(`webhdfs://127.0.0.1:${port}`, env).endpoint);
}

/** Sends four bytes, and hangs up if more were asked for. */
function sendSome(query: URLSearchParams, response: ServerResponse) {
  const rest = CONTENT.slice(Number(query.get('offset'))).slice(0, Number(query.get('length')));
  response.setHeader('content-length', rest.length).write(rest.slice(0, 4));
  response.socket?.end();
}

test('an address gives the user, the port and a literal path', () => {
  const env = { HADOOP_USER_NAME: 'bob', DFS_TOKEN: 'ours' };
  expect(parseRemotePath('webhdfs://ada@nn/a%20b//c?/', env)).toEqual({
    endpoint: { origin: 'webhdfs://nn:9870', user: 'ada' },
    path: '/a%20b/c?',
  });
  expect(parseRemotePath('swebhdfs://[::1]', { ...env, DFS_WEBHDFS_TOKEN: 't' })).toEqual({
    endpoint: { origin: 'swebhdfs://[::1]:9871', user: 'bob', delegation: 't' },
    path: '/',
  });
  for (const text of ['webhdfs:/x', 'webhdfs://nn:99999/x', 'webhdfs://a:hunter2@nn/x']) {
    expect(() => parseRemotePath(text)).toThrow(/^(?!.*hunter2).*write webhdfs:\/\/\[USER@\]HOST/);
  }
});

test('a read goes on from where each connection was lost', async () => {
  const remote = await serving((query, response) =>
    query.get('op') === 'OPEN' ? sendSome(query, response) : { FileStatus: status(7) },
  );
  expect(String(await buffer(remote.read(FILE, 1)))).toBe('123456789');
});

test('a read fails if the file is replaced between two connections', async () => {
  let opened = 0;
  const remote = await serving((query, response) => {
    if (query.get('op') !== 'OPEN') return { FileStatus: status(opened < 2 ? 7 : 8) };
    opened++;
    return sendSome(query, response);
  });
  await expect(buffer(remote.read(FILE))).rejects.toMatchObject({ code: 'ESTALE' });
});

test('a listed name cannot lead out of its folder', async () => {
  const FileStatuses = { FileStatus: [{ ...status(7), pathSuffix: '../x' }] };
  const remote = await serving(() => ({ DirectoryListing: { partialListing: { FileStatuses } } }));
  await expect(remote.list('/d').next()).rejects.toThrow('lists "../x"');
});

test('a listing that never advances is an error', async () => {
  const partialListing = { FileStatuses: { FileStatus: [{ ...status(7), pathSuffix: 'x' }] } };
  const remote = await serving(() => ({
    DirectoryListing: { partialListing, remainingEntries: 1 },
  }));
  const listing = remote.list('/d');
  await listing.next();
  await expect(listing.next()).rejects.toThrow('starts over at each page');
});

test('a refusal is told without its stack trace or our token', async () => {
  const refuse = (query: URLSearchParams, response: ServerResponse) => {
    response.statusCode = 403;
    const message = `${query.get('delegation')} is expired\n\tat Server.java`;
    return { RemoteException: { exception: 'InvalidToken', message } };
  };
  const remote = await serving(refuse, { DFS_WEBHDFS_TOKEN: 'hush' });
  await expect(remote.stat('/f')).rejects.toThrow(/\/f': … is expired\. Put a current delegation/);
});

test('a server that is not WebHDFS is named as such, and a write to it is no success', async () => {
  const remote = await serving(() => ({ hello: 1 }));
  await expect(remote.stat('/f')).rejects.toThrow("Is that the namenode's web port");
  await expect(remote.create('/f', [Buffer.of(1)])).rejects.toThrow(
    "Is that the namenode's web port",
  );
});
