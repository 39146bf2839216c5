import { buffer } from 'node:stream/consumers';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { listen, serve } from '../../base/http/http-server.ts';
import { ChunkReader } from '../../client/chunk-reader.ts';
import { backupName, outdated } from '../../datanode/backup-store.ts';
import { Reporter } from '../../datanode/reporter.ts';
import { chunkRoutes } from '../../datanode/routes.ts';
import { SCRUB_BYTES_PER_SECOND, SCRUB_OPEN_BYTES, Scrubber } from '../../datanode/scrubber.ts';
import type { DatanodeMessage } from '../../protocol/storage.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { fakeWorld } from '../support/world.ts';
import { FragileDisk, systemError } from './fragile-disk.ts';
import { chunkOf, damage, storeOn } from './store.ts';

test.each([
  ['open', 'EIO'],
  ['open', 'EMFILE'],
  ['read', 'EIO'],
])(
  'when the only replica fails once to %s, with %s, it stays and is read',
  async (failing, code) => {
    const disk = new FragileDisk();
    const { store, write, findings } = await storeOn(disk);
    const chunk = chunkOf(1);
    await write(chunk);
    const tickets = new Tickets('secret');
    const listener = await listen({ host: '127.0.0.1', port: 0 });
    const log = pino({ enabled: false });
    serve(listener, [chunkRoutes(store, 'a', tickets, log)], log);
    onTestFinished(() => void listener.server.close().closeAllConnections());

    let failures = 0;
    disk.before = (operation) => {
      if (operation === failing && failures++ === 0) throw systemError(code);
    };
    const reader = new ChunkReader(async (id) => ({
      id,
      nodes: [{ id: 'a', url: listener.url }],
      ticket: tickets.issue({ may: 'read', chunk: id }),
    }));
    expect((await buffer(reader.read(chunk))).equals(chunk.bytes)).toBe(true);
    expect([failures > 1, new Set(findings)]).toEqual([true, new Set(['good'])]);
  },
);

test('the scrubber finds rot and bad sectors that nobody reads, at its limited rate', async () => {
  const disk = new FragileDisk();
  const { store, write, listed } = await storeOn(disk);
  const [intact, rotten, unreadable] = [chunkOf(1, 3_000_000), chunkOf(2), chunkOf(3)];
  await write(intact);
  const world = fakeWorld();
  const sleep = async (ms: number) => world.advance(ms);
  const scrubber = new Scrubber({ store, world, sleep, onFailure: () => {} });
  await scrubber.pass();
  expect(world.now()).toBeCloseTo(
    (1000 * (intact.size + SCRUB_OPEN_BYTES)) / SCRUB_BYTES_PER_SECOND,
  );

  for (const chunk of [rotten, unreadable]) await write(chunk);
  damage(disk, rotten);
  disk.before = (operation, path) => {
    if (operation === 'read' && path.includes(unreadable.id)) throw systemError('EIO');
  };
  await scrubber.pass();
  expect(await listed()).toEqual([intact.id]);
  expect(await listed('corrupt')).toEqual([rotten.id, unreadable.id].sort());
});

test('a change made during a report is told after the page that missed it', async () => {
  const sent: DatanodeMessage[] = [];
  const change = { kind: 'replica', chunk: 'x', is: 'absent' } as const;
  const store = {
    listAside: async () => [],
    async list(shard: number) {
      if (shard === 1) reporter.tell(change);
      return { good: shard === 0 ? ['x'] : [], corrupt: [] };
    },
  };
  const reporter: Reporter = new Reporter(store, (message) => sent.push(message));
  await reporter.report();
  expect(sent).toEqual([{ kind: 'report', from: 0, to: 256, good: ['x'], corrupt: [] }, change]);
});

test('a node keeps the newest backups and the last of each day for a week', () => {
  const HOUR_MS = 3_600_000;
  const names = Array.from({ length: 10 * 24 }, (_, hour) => backupName(hour * HOUR_MS));
  const gone = outdated([...names, 'notes.txt', '.left-over.draft']);
  const hours = names.flatMap((name, hour) => (gone.includes(name) ? [] : [hour]));
  expect(hours).toEqual([95, 119, 143, 167, 191, 215, 238, 239]);
  expect(gone.filter((name) => !names.includes(name))).toEqual(['.left-over.draft']);
});
