import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../base/http/http-server.ts';
import { MAX_HEADER_BYTES } from '../../protocol/limits.ts';

async function start() {
  const listener = await listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => void listener.server.close().closeAllConnections());
  const replyTo = async (bytes: string) => {
    const socket = connect(listener.port, '127.0.0.1');
    await once(socket, 'connect');
    socket.write(bytes);
    return text(socket);
  };
  return { ...listener, replyTo };
}

test('headers that never end are given up, while a body may take any time', async () => {
  const { server, replyTo } = await start();
  expect(server).toMatchObject({ headersTimeout: 60_000, requestTimeout: 0 });
  // Node reads the interval when the server begins to listen.
  Object.assign(server, { headersTimeout: 1, connectionsCheckingInterval: 10 }).emit('listening');
  expect(await replyTo('GET / HTTP/1.1\r\nhost:')).toMatch(/^HTTP\/1.1 408 .*did not arrive/s);
});

test('a request that cannot be read is told why', async () => {
  const { url, replyTo } = await start();
  const reply = await fetch(`${url}/${'a'.repeat(MAX_HEADER_BYTES)}`);
  expect([reply.status, await reply.text()]).toEqual([431, expect.stringContaining('64 KiB')]);
  expect(await replyTo('hello\r\n')).toMatch(/^HTTP\/1.1 400 .*not HTTP/s);
});
