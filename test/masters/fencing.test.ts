// A real node between two stand-ins for masters, each of which believes that it leads.
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { replicaPath } from '../../base/disk/chunk-file.ts';
import { DFS, startNode, until } from '../support/cluster.ts';

async function standIn() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => server.close());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const master = { url, heard: [] as string[], send: (..._frame: unknown[]) => {} };
  server.on('connection', (socket) => {
    master.send = (...frame) => socket.send(JSON.stringify(frame));
    socket.on('error', () => {}).on('message', (data) => master.heard.push(String(data)));
    socket.once('message', () =>
      master.send('handshake', { kind: 'welcome', clusterId: 'c', masters: [], self: url }),
    );
  });
  return master;
}

test('a node deletes nothing for a leader of an earlier term, also after a restart', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  const [deposed, current] = [await standIn(), await standIn()];
  const [kept, other] = ['a', 'b'].map((digit) => digit.repeat(32));
  const pathOf = (chunk: string) => replicaPath(join(dir, 'chunks'), chunk);
  for (const path of [kept, other].map(pathOf)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '');
  }
  const hears = (master: typeof current, text: string) =>
    until(text, () => master.heard.join().includes(text));
  const start = async () => {
    for (const master of [deposed, current]) master.heard = [];
    const args = [DFS, 'datanode', '--dir', dir, '--namenode', `${deposed.url},${current.url}`];
    const node = startNode(args, { env: { DFS_TOKEN: 's'.repeat(16) } });
    onTestFinished(() => void node.child.kill('SIGKILL'));
    await Promise.all([hears(deposed, '"report"'), hears(current, '"report"')]);
    return node;
  };
  onTestFinished(() => rmSync(dir, { recursive: true, maxRetries: 5 }));
  const orderDeletion = async () => {
    deposed.heard = [];
    deposed.send('storage', { kind: 'delete', chunks: [kept] });
    deposed.send('leading', { term: 1 });
    deposed.send('storage', { kind: 'delete', chunks: [kept] });
    await hears(deposed, '["leading",{"term":2}]');
  };

  const first = await start();
  deposed.send('leading', { term: 1 });
  await hears(deposed, 'work 1');
  current.send('leading', { term: 2 });
  await hears(current, 'work 2');
  await orderDeletion();
  first.child.kill('SIGKILL');
  await first.ended;
  await start();
  await orderDeletion();

  current.send('leading', { term: 2 });
  current.send('storage', { kind: 'delete', chunks: [other] });
  await until('the leader is obeyed', () => !existsSync(pathOf(other)));
  expect(existsSync(pathOf(kept))).toBe(true);
});
