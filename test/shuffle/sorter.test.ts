import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { keyText } from '../../mapreduce/records/keys.ts';
import { NO_CLASSES, ValueCodec } from '../../mapreduce/records/values.ts';
import { type KeyOrder, PairCollector } from '../../mapreduce/shuffle/collectors.ts';
import { CombiningCollector } from '../../mapreduce/shuffle/combining-collector.ts';
import { Groups, keyAt, valueAt } from '../../mapreduce/shuffle/groups.ts';
import { mergeRuns } from '../../mapreduce/shuffle/merge.ts';
import { readIndex } from '../../mapreduce/shuffle/record-file.ts';
import { bucketsOf, byHash, hashPartition } from '../../mapreduce/shuffle/routing.ts';
import { type Cursor, RunCursor, runOf } from '../../mapreduce/shuffle/runs.ts';
import { Sorter } from '../../mapreduce/shuffle/sorter.ts';
import { compareKeys, key } from '../records/arbitraries.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));
let files = 0;
const tempPath = () => join(dir, String(++files));
const codec = new ValueCodec(NO_CLASSES);

interface Setup {
  buckets?: number;
  mergeable?: boolean;
  budgetBytes?: number;
  order?: KeyOrder;
  combiner?: ConstructorParameters<typeof CombiningCollector>[1];
}

function sort(
  pairs: Iterable<unknown[]>,
  { buckets = 1, mergeable = false, budgetBytes = 1e9, order = 'ascending', combiner }: Setup = {},
) {
  const options = { route: byHash(buckets, mergeable), codec, budgetBytes };
  const collector = combiner
    ? new CombiningCollector(options, combiner)
    : new PairCollector(options, order);
  const sorter = new Sorter(collector, buckets, tempPath);
  for (const [name, item] of pairs) sorter.add(name, item);
  return { ...sorter.finish(tempPath()), spills: sorter.spillCount };
}

function drain<Item>(cursor: Cursor, read: (cursor: Cursor, codec: ValueCodec) => Item): Item[] {
  const items: Item[] = [];
  while (cursor.next()) items.push(read(cursor, codec));
  return items;
}

function partitionOf(item: unknown, partitions: number) {
  const bytes = Buffer.from(keyText(item), 'latin1');
  return hashPartition(partitions, item, bytes, 0, bytes.length);
}

/** Few different keys, so that there are ties, each paired with its position. */
const numbered = fc
  .tuple(
    fc.array(key, { minLength: 1, maxLength: 30, size: 'max' }),
    fc.array(fc.nat(), { maxLength: 150, size: 'max' }),
  )
  .map(([keys, picks]) => picks.map((pick, index) => [keys[pick % keys.length], index]));

test('maps that spill, merged in several passes, give what a stable sort gives', () => {
  const order = fc.constantFrom<KeyOrder>('ascending', 'descending', 'none');
  const sizes = fc.record({
    buckets: fc.integer({ min: 1, max: 3 }),
    maps: fc.integer({ min: 1, max: 7 }),
    budgetBytes: fc.constantFrom(600, 1e9),
  });
  fc.assert(
    fc.property(numbered, order, sizes, (pairs, order, { buckets, maps, budgetBytes }) => {
      const share = Math.ceil(pairs.length / maps);
      const outputs = Array.from({ length: maps }, (_, map) =>
        sort(pairs.slice(map * share, (map + 1) * share), { buckets, budgetBytes, order }),
      );
      const sign = { ascending: 1, descending: -1, none: 0 }[order];
      for (let bucket = 0; bucket < buckets; bucket++) {
        const merged = drain(
          mergeRuns(
            outputs.map((file) => runOf(file, bucket)),
            tempPath,
            2,
          ),
          valueAt,
        );
        // Inverted keys hash otherwise, and are only ever routed by range.
        const here = pairs.filter(([name, index]) =>
          order === 'descending' ? merged.includes(index) : partitionOf(name, buckets) === bucket,
        );
        expect(merged).toEqual(
          here.toSorted((a, b) => sign * compareKeys(a[0], b[0])).map(([, index]) => index),
        );
        if (buckets === 1) expect(merged).toHaveLength(pairs.length);
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});

test("combining gives each key's values in order, under the key as it was first given", () => {
  const combiner = { first: (item) => [item], add: (list, item) => [...list, item] };
  fc.assert(
    fc.property(numbered, fc.constantFrom(6000, 1e9), (pairs, budgetBytes) => {
      const groups = new Groups(
        new RunCursor(runOf(sort(pairs, { combiner, budgetBytes }))),
        codec,
      );
      let total = 0;
      while (groups.nextKey()) {
        const name = groups.key();
        const indexes: unknown[] = [];
        while (groups.hasValue) indexes.push(...(groups.takeValue() as number[]));
        const expected = pairs.filter(([other]) => compareKeys(other, name) === 0);
        expect(indexes).toEqual(expected.map(([, index]) => index));
        if (typeof name === 'object' && name)
          expect(Object.keys(name)).toEqual(Object.keys(expected[0][0] as object));
        total += indexes.length;
      }
      expect(total).toBe(pairs.length);
    }),
    { seed: 2, numRuns: 150 },
  );
});

test('many keys with long shared prefixes are counted and sorted as a Map and sort() would', () => {
  const random = seededRandom(3, 0);
  const words = Array.from(
    { length: 60_000 },
    () => `${'prefix'.repeat(random() * 3)}${Math.floor(random() ** 3 * 30_000).toString(7)}`,
  );
  const counts = new Map<string, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  const file = sort(
    words.map((word) => [word, 1]),
    { combiner: { first: (one) => one, add: (a, b) => Number(a) + Number(b) } },
  );
  const got = drain(
    new RunCursor(runOf(file)),
    (cursor) => `${keyAt(cursor, codec)} ${valueAt(cursor, codec)}`,
  );
  expect(got.join()).toBe(
    [...counts.keys()]
      .sort()
      .map((word) => `${word} ${counts.get(word)}`)
      .join(),
  );
});

test('combined values that grow count against the budget, though the keys are few', () => {
  const push = { first: (item) => [item], add: (list, item) => list.push(item) && list };
  const pairs = Array.from({ length: 20_000 }, (_, index) => [index % 3, 'x'.repeat(100)]);
  expect(sort(pairs, { combiner: push, budgetBytes: 1e6 }).spills).toBeGreaterThan(5);
});

test('the value of one hot key is measured a number of times that grows with the logarithm of its size', () => {
  let measured = 0;
  const first = () => ({
    items: [],
    get probe() {
      return ++measured;
    },
  });
  const add = (list, item) => list.items.push(item) && list;
  sort(
    Array.from({ length: 50_000 }, () => ['hot', 1]),
    { combiner: { first, add }, budgetBytes: 1e6 },
  );
  expect(measured).toBeLessThan(200);
});

test('neighbouring mergeable buckets hold the keys of one partition at any smaller power of two', () => {
  const keys = Array.from({ length: 200 }, (_, index) =>
    index % 2 ? index >> 1 : `word ${index}`,
  );
  const file = sort(
    keys.map((name) => [name, 0]),
    { buckets: 16, mergeable: true },
  );
  for (const partitions of [1, 2, 4, 16]) {
    for (let partition = 0; partition < partitions; partition++) {
      const { from, to } = bucketsOf(partition, partitions, 16, true);
      const runs = Array.from({ length: to - from }, (_, index) => runOf(file, from + index));
      const expected = keys.filter((name) => partitionOf(name, partitions) === partition);
      expect(drain(mergeRuns(runs, tempPath), keyAt)).toEqual(expected.sort(compareKeys));
    }
  }
});

test('the fingerprint repeats, spills or none, and changes with any record or its bucket', () => {
  const pairs = Array.from({ length: 500 }, (_, index) => [index % 50, index]);
  const { fingerprint } = sort(pairs, { buckets: 4 });
  expect(sort(pairs, { buckets: 4, budgetBytes: 2000 }).fingerprint).toBe(fingerprint);
  expect(sort(pairs.with(7, [7, 8]), { buckets: 4 }).fingerprint).not.toBe(fingerprint);
  const inBucket = (name: number) =>
    sort([[name, 'same']], { buckets: 2, order: 'none' }).fingerprint;
  expect(inBucket(0)).not.toBe(inBucket(1));
});

test('a flipped byte anywhere in a file, or a file cut short, is noticed', () => {
  const { path } = sort(
    [
      ['a', 1],
      ['b', 2],
      [1, 3],
    ],
    { buckets: 2 },
  );
  const sound = readFileSync(path);
  const read = (bytes: Buffer) => {
    writeFileSync(path, bytes);
    const file = { path, offsets: readIndex(path, 2), fingerprint: 0 };
    return [0, 1].flatMap((bucket) => drain(new RunCursor(runOf(file, bucket)), valueAt));
  };
  expect(read(sound)).toHaveLength(3);
  for (let at = 0; at < sound.length; at++) {
    expect(() => read(Buffer.from(sound.with(at, sound[at] ^ 4)))).toThrow(
      /checksum|damaged|past its end/,
    );
    expect(() => read(sound.subarray(0, at))).toThrow('cut short');
  }
});
