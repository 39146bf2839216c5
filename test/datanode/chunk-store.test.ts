import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Checksummer, dataOffset } from '../../protocol/chunk-format.ts';
import { outcomeOf } from '../support/outcome.ts';
import { fakeWorld } from '../support/world.ts';
import { FragileDisk, systemError } from './fragile-disk.ts';
import { chunkOf, damage, storeOn } from './store.ts';

const chunk = chunkOf(1);

/** Has something happen just before the disk's nth operation from now. Tells whether it has. */
function atStep(disk: FragileDisk, step: number, happen: () => void) {
  let count = 0;
  disk.before = () => count++ === step && happen();
  return () => {
    disk.before = () => {};
    return count > step;
  };
}

describe('a power cut at any step', () => {
  const chunks = [chunk, chunkOf(2, 1_200_000), chunkOf(3, 1)];

  test.each([0, 0.5, 1])(
    'loses no acknowledged replica and shows no torn one (luck %d)',
    async (luck) => {
      const { random } = fakeWorld();
      for (let step = 0, wasCut = true; wasCut; step++) {
        const disk = new FragileDisk();
        const before = await storeOn(disk);
        const cut = () => disk.cutPower(() => random() < luck);
        const hasHappened = atStep(disk, step, cut);
        const outcomes = await Promise.all(chunks.map((each) => outcomeOf(before.write(each))));
        wasCut = hasHappened();
        if (!wasCut) cut();

        const after = await storeOn(disk);
        const listed = await after.listed();
        for (const [index, each] of chunks.entries()) {
          if (outcomes[index] === 'ok') expect(listed).toContain(each.id);
          if (listed.includes(each.id)) expect(await after.holds(each)).toBe(true);
        }
        expect(disk.files()).toHaveLength(listed.length);
        if (!wasCut) expect(listed).toHaveLength(chunks.length);
      }
    },
  );

  test('after a kill -9 takes back nothing that the restarted node has reported', async () => {
    for (let step = 0, wasKilled = true; wasKilled; step++) {
      const disk = new FragileDisk();
      const { write } = await storeOn(disk);
      const hasHappened = atStep(disk, step, () => disk.killProcess());
      await outcomeOf(write(chunk));
      wasKilled = hasHappened();
      const reported = await (await storeOn(disk)).listed();
      disk.cutPower();
      expect(await (await storeOn(disk)).listed()).toEqual(reported);
    }
  });

  test('of setting a replica aside and bringing it back loses nothing', async () => {
    for (let step = 0, wasCut = true; wasCut; step++) {
      const disk = new FragileDisk();
      const { store, write } = await storeOn(disk);
      await write(chunk);
      const hasHappened = atStep(disk, step, () => disk.cutPower());
      await outcomeOf(store.setAside(chunk.id).then(() => store.bringBack(chunk.id)));
      wasCut = hasHappened();
      const after = await storeOn(disk);
      await after.store.bringBack(chunk.id);
      expect([await after.listed(), await after.holds(chunk)]).toEqual([[chunk.id], true]);
    }
  });
});

test('EIO at any step of a write gets no acknowledgement that a power cut could belie', async () => {
  const outcomes = new Set<string>();
  for (let step = 0, hasFailed = true; hasFailed; step++) {
    const disk = new FragileDisk();
    const { write, findings } = await storeOn(disk);
    const hasHappened = atStep(disk, step, () => {
      throw systemError('EIO');
    });
    const outcome = await outcomeOf(write(chunk));
    hasFailed = hasHappened();
    outcomes.add(outcome);
    expect(findings).toEqual(outcome === 'ok' ? ['good'] : []);
    if (outcome !== 'ok') await write(chunk);
    disk.cutPower();
    expect(await (await storeOn(disk)).holds(chunk)).toBe(true);
  }
  expect(outcomes).toEqual(new Set(['EIO', 'ok']));
});

describe('a disk that fills', () => {
  test('acknowledges nothing and keeps no debris, while reads and deletes go on', async () => {
    const disk = Object.assign(new FragileDisk(), {
      capacityBytes: 150_000,
      claimedFreeBytes: 1e9,
    });
    const { store, write, holds } = await storeOn(disk);
    await write(chunk);
    expect(await outcomeOf(write(chunkOf(2)))).toBe('ENOSPC');
    expect([disk.files().length, await holds(chunk)]).toEqual([1, true]);
    await store.delete(chunk.id);
    expect(await outcomeOf(write(chunkOf(2)))).toBe('ok');
  });

  test('keeps its reserve, also from writes that arrive together', async () => {
    const disk = Object.assign(new FragileDisk(), { capacityBytes: 1_000_000 });
    const { write } = await storeOn(disk, 750_000);
    const outcomes = await Promise.all([1, 2, 3].map((seed) => outcomeOf(write(chunkOf(seed)))));
    expect(outcomes).toEqual(['ok', 'ok', 'ENOSPC']);
  });
});

test('short writes are carried on, and writes of nothing are an error', async () => {
  const disk = Object.assign(new FragileDisk(), { mostBytesPerWrite: 7001 });
  const { write, holds } = await storeOn(disk);
  await write(chunk);
  expect(await holds(chunk)).toBe(true);
  disk.mostBytesPerWrite = 0;
  await expect(write(chunkOf(2))).rejects.toThrow('takes no more bytes');
});

test("data that is short, or differs from the writer's checksums, is not stored", async () => {
  const disk = new FragileDisk();
  const { store } = await storeOn(disk);
  const checksums = new Checksummer(chunk.size);
  checksums.add(chunk.bytes);
  const other = store.write(chunk, Readable.from([chunkOf(2).bytes]), checksums.table);
  expect(await outcomeOf(other)).toBe('ECORRUPT');
  const short = store.write(chunk, Readable.from([chunk.bytes.subarray(1)]));
  expect([await outcomeOf(short), disk.files()]).toEqual(['ECORRUPT', []]);
});

test('an intact replica is never replaced, and a rotten one is', async () => {
  const disk = new FragileDisk();
  const { write, holds } = await storeOn(disk);
  await write(chunk);
  await write({ ...chunkOf(2), id: chunk.id });
  expect(await holds(chunk)).toBe(true);
  damage(disk, chunk);
  await write(chunk);
  expect([await holds(chunk), disk.files().length]).toEqual([true, 1]);
});

describe('checking', () => {
  test('finds a flipped bit anywhere in the header, the table or the data', async () => {
    const small = chunkOf(1, 20);
    for (let at = 0; at < dataOffset(small.size) + small.size; at++) {
      const disk = new FragileDisk();
      const { store, write } = await storeOn(disk);
      await write(small);
      damage(disk, small, at);
      expect(await store.verify(small.id)).toBe('corrupt');
    }
  });

  test.each(['EIO', 'EMFILE'])('does not take one %s for corruption', async (code) => {
    const disk = new FragileDisk();
    const { store, write, findings, listed } = await storeOn(disk);
    await write(chunk);
    atStep(disk, 0, () => {
      throw systemError(code);
    });
    expect(await outcomeOf(store.verify(chunk.id))).toBe(code);
    expect([findings, await listed()]).toEqual([['good'], [chunk.id]]);
  });

  test('marks a replica on a bad sector, keeps it, and unmarks it if it reads again', async () => {
    const disk = new FragileDisk();
    const { store, write, listed } = await storeOn(disk);
    await write(chunk);
    disk.before = (operation) => {
      if (operation === 'read') throw systemError('EIO');
    };
    for (const _ of [1, 2]) expect(await outcomeOf(store.verify(chunk.id))).toBe('EIO');
    expect([await store.verify(chunk.id), await listed('corrupt')]).toEqual([
      'corrupt',
      [chunk.id],
    ]);
    disk.before = () => {};
    expect([await store.verify(chunk.id), await listed()]).toEqual(['good', [chunk.id]]);
  });

  test('never overtakes a delete that was asked for first', async () => {
    const { store, write } = await storeOn(new FragileDisk());
    await write(chunk);
    const [, finding] = await Promise.all([store.delete(chunk.id), store.verify(chunk.id)]);
    expect(finding).toBe('absent');
  });

  test('leaves alone a replica of a later format, and says so', async () => {
    const disk = new FragileDisk();
    const { store, write, listed } = await storeOn(disk);
    await write(chunk);
    const [[, bytes]] = disk.files();
    bytes.writeUInt32BE(2, 4);
    bytes.writeUInt32BE(crc32(bytes.subarray(0, 28)), 28);
    await expect(store.verify(chunk.id)).rejects.toThrow(/has format 2.*Upgrade/);
    expect(await listed()).toEqual([chunk.id]);
  });
});

test('a replica is, to the byte, the example in docs/formats.md', async () => {
  const disk = new FragileDisk();
  const id = '00112233445566778899aabbccddeeff';
  await (await storeOn(disk)).write({ id, size: 5, bytes: Buffer.from('hello') });
  const hex = `4858434b00000001${id}00000005167d142d3610a68668656c6c6f`;
  expect(disk.files().map(([path, bytes]) => [path, bytes.toString('hex')])).toEqual([
    [`/chunks/00/${id}`, hex],
  ]);
});
