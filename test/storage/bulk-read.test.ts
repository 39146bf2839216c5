import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { bulkRead } from '../../base/http/bulk-read.ts';

const OK = 'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n';
let answer: (socket: Socket) => unknown;
const server = createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {}).once('data', () => answer(socket));
});
beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => void server.close());

async function read(lengths: number[], idleMs?: number, pauseMs = 0) {
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const pieces: Buffer[] = [];
  for await (const piece of bulkRead(url, { path: '/', token: 't', lengths, idleMs })) {
    if (pieces.push(piece) === 1) await sleep(pauseMs);
  }
  return pieces;
}

test('a body is cut as asked, however it arrives', async () => {
  const sizes = fc.array(
    fc.oneof(fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 200_000 })),
    { minLength: 1 },
  );
  const property = fc.asyncProperty(sizes, sizes, async (lengths, writes) => {
    const body = randomBytes(lengths.reduce((a, b) => a + b));
    answer = async (socket) => {
      let rest = Buffer.concat([Buffer.from(OK), body]);
      for (const size of writes) {
        socket.write(rest.subarray(0, size));
        rest = rest.subarray(size);
        await setImmediate();
      }
      socket.end(rest);
    };
    const pieces = await read(lengths);
    expect(pieces.map(({ length }) => length)).toEqual(lengths);
    expect(Buffer.concat(pieces).equals(body)).toBe(true);
  });
  await fc.assert(property, { seed: 1 });
});

test('a refusal yields nothing, and a body that stops or stalls is an error', async () => {
  answer = (socket) => socket.end('HTTP/1.1 403 Forbidden\r\n\r\n{"error":{}}');
  expect(await read([4, 4])).toEqual([]);
  answer = (socket) => socket.end(`${OK}123456`);
  await expect(read([4, 4])).rejects.toThrow('connection lost');
  answer = (socket) => socket.write(`${OK}123456`);
  await expect(read([4, 4], 100)).rejects.toThrow('timed out');
});

test('a slow reader is not taken for a silent server', async () => {
  answer = (socket) => socket.end(Buffer.concat([Buffer.from(OK), Buffer.alloc(20_000_000)]));
  expect(await read(Array(20).fill(1_000_000), 1000, 1600)).toHaveLength(20);
});
