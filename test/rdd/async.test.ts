// Callbacks that wait, and the whole files that they often work on.
import { mkdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { MiB } from '../../protocol/limits.ts';
import { connected, upTo, warnings } from './connected.ts';

const { cluster, sc, trace } = await connected({
  nodes: 1,
  replication: 1,
  slots: 2,
  executorBytes: 256 * MiB,
});

/** The most calls that were in flight, from a 1 at each start and a -1 at each end. */
function mostAtOnce(changes: number[]) {
  let inFlight = 0;
  return Math.max(...changes.map((change) => (inFlight += change)));
}

describe('mapAsync', () => {
  test.each([
    [undefined, 16],
    [{ concurrency: 1 }, 1],
    [{ concurrency: 5 }, 5],
  ])('with %o keeps the order, and has %i calls in flight', async (options, most) => {
    const { note, notes } = trace();
    const doubled = sc.range(60, 1).mapAsync(async (n) => {
      note(1);
      await sleep((n * 7) % 11);
      note(-1);
      return n * 2;
    }, options);
    expect(await doubled.collect()).toEqual(upTo(60).map((n) => n * 2));
    expect(mostAtOnce(notes())).toBe(most);
  });

  test('runs ahead of a slow first call, but only so far, and reads only so much', async () => {
    const { note, notes } = trace();
    const read = sc.accumulator();
    const first = await sc
      .range(1e12, 1)
      .map((n) => {
        read.add(1);
        return n;
      })
      .mapAsync(async (n) => note(n === 0 ? await sleep(300, 'slow') : n), { concurrency: 4 })
      .take(2);
    expect(first).toEqual(['slow', 1]);
    expect(notes()).toEqual([...upTo(16).slice(1), 'slow']);
    expect(read.value).toBeLessThan(10_000);
  });

  test('lets take end although no further record comes, and leaves no call running', async () => {
    const { note, notes } = trace();
    const few = sc.range(1e12, 1).filter((n) => n < 3);
    expect(await few.mapAsync(async (n) => note(await sleep(n * 100, n))).first()).toBe(0);
    expect(notes()).toEqual([0, 1, 2]);
  });

  test("fails at once with the user's error, while an earlier call hangs", async () => {
    const failing = sc.range(1000, 1).mapAsync(async (n) => {
      if (n === 0) await new Promise(() => {});
      await sleep(n);
      throw new RangeError(`no ${n}`);
    });
    await expect(failing.count()).rejects.toThrow(/RangeError: no 1\n.*async\.test\.ts/);
  });

  test('works in chains, after a shuffle, around a cache and with a plain function', async () => {
    const printed = warnings();
    const calls = sc.accumulator();
    const cached = sc
      .range(9000, 3)
      .mapAsync(async (n) => n + 1)
      .cache();
    const chained = cached
      .coalesce(1)
      .mapAsync(async (n) => {
        if (n % 3000 === 0) await sleep(20);
        calls.add(1);
        return n - 1;
      })
      .mapAsync((n) => n * 2, { concurrency: 3 });
    const expected = upTo(9000).map((n) => n * 2);
    expect(await chained.collect()).toEqual(expected);
    expect(
      await chained
        .sortBy((n) => n, 2)
        .mapAsync(async (n) => n)
        .collect(),
    ).toEqual(expected);
    expect([calls.value, printed]).toEqual([18_000, []]);
  });
});

describe('foreach', () => {
  test.each([
    [undefined, 1],
    [{ concurrency: 6 }, 6],
  ])('with %o has %i calls in flight, and waits for all', async (options, most) => {
    const { note, notes } = trace();
    await sc.range(20, 1).foreach(async () => {
      note(1);
      await sleep(5);
      note(-1);
    }, options);
    expect([notes().length, mostAtOnce(notes())]).toEqual([40, most]);
  });

  test('starts no more calls after a rejection', async () => {
    const { note, notes } = trace();
    const writing = sc.range(1000, 1).foreach(
      async (n) => {
        await sleep(note(n) === 0 ? 0 : 50);
        if (n === 0) throw new Error('refused');
      },
      { concurrency: 3 },
    );
    await expect(writing).rejects.toThrow('Error: refused');
    expect(new Set(notes())).toEqual(new Set([0, 1, 2]));
  });
});

describe('binaryFiles', () => {
  test('gives every file as it is, from the cluster and from the local disk', async () => {
    const files = {
      'a.bin': Buffer.from(upTo(256)),
      'b.empty': Buffer.alloc(0),
      'c.gz': gzipSync('packed'),
      'd.bin': Buffer.from([0xef, 0xbb, 0xbf, 0]),
    };
    mkdirSync(join(cluster.dir, 'mixed'));
    for (const [name, bytes] of Object.entries(files)) {
      await sc.fs.writeFile(`/mixed/${name}`, bytes, { chunkSize: 100 });
      cluster.localFile(`mixed/${name}`, bytes);
    }
    for (const folder of ['/mixed', `file:${cluster.dir}/mixed`]) {
      const expected = Object.entries(files).map(([name, bytes]) => [`${folder}/${name}`, bytes]);
      expect(await sc.binaryFiles(folder).collect()).toEqual(expected);
      const apart = sc.binaryFiles(folder, { minPartitions: 9 }).glom();
      expect(await apart.collect()).toEqual(expected.map((file) => [file]));
    }
  });

  test('holds only a few of the files, where all would not fit in an executor', async () => {
    await sc.fs.writeFile('/large.bin', Buffer.alloc(24 * MiB, 1));
    const used = await sc
      .binaryFiles(Array(30).fill('/large.bin'))
      .coalesce(1)
      .mapAsync(() => sleep(5, process.memoryUsage().arrayBuffers), { concurrency: 2 })
      .collect();
    expect(used).toHaveLength(30);
    expect(Math.max(...used)).toBeLessThan(256 * MiB);
  });

  test('names a file that is too large, and one whose callback throws', async () => {
    const huge = cluster.localFile('huge.bin', '');
    truncateSync(huge, 129 * MiB);
    await expect(sc.binaryFiles(`file:${huge}`).count()).rejects.toThrow(
      /huge\.bin': binaryFiles cannot hold its 129.* --executor-memory/,
    );
    await sc.fs.writeFile('/short.bin', 'ab');
    const headers = sc.binaryFiles('/short.bin').mapValues((bytes) => bytes.readUInt32BE());
    await expect(headers.count()).rejects.toThrow('input  /short.bin');
  });
});
