import { Extremes } from '../plan/extremes.ts';
import { addNumber, noMoments } from '../plan/moments.ts';
import type { Summary } from '../plan/nodes.ts';
import { seededRandom } from '../plan/random.ts';
import { rangeAt } from '../plan/ranges.ts';
import { describeRecord } from '../records/describe.ts';
import { keyText } from '../records/keys.ts';
import { invert } from '../shuffle/collectors.ts';
import { mergerOf, zeroMaker } from './combining.ts';
import { pair } from './fuse.ts';
import { computeUntil, type Operator } from './task.ts';

/** Only the start of a sampled key is kept. A bound need not be a whole key to divide them. */
const BOUND_BYTES = 256;

type WeightedKey = [text: string, weight: number];

export const summaryOperators: { [Kind in Summary['kind']]: Operator<Kind> } = {
  async count(task, { inputs }, partition, push) {
    let count = 0;
    await task.compute(inputs[0], partition, () => count++);
    push(count);
  },

  limit(task, { inputs, count }, partition, push) {
    let left = count;
    return computeUntil(task, inputs[0], partition, (record) => {
      push(record);
      return --left === 0;
    });
  },

  async fold(task, { inputs, zero, add: merger }, partition, push) {
    const add = mergerOf(task, merger);
    let started = zero !== undefined;
    let result = zero === undefined ? undefined : zeroMaker(task, zero)();
    await task.compute(inputs[0], partition, (record) => {
      result = started ? add(result, record) : record;
      started = true;
    });
    if (started) push(result);
  },

  async stats(task, { inputs, skipsMissing }, partition, push) {
    const moments = noMoments();
    await task.compute(inputs[0], partition, (record) => {
      if (!(skipsMissing && isMissing(record))) addNumber(moments, number(record));
    });
    push(moments);
  },

  async histogram(task, node, partition, push) {
    const edges = node.edges.map(Number);
    const starts = edges.slice(0, -1);
    const counts = starts.map(() => 0);
    await task.compute(node.inputs[0], partition, (record) => {
      if (isMissing(record)) return;
      const value = number(record);
      if (value >= edges[0] && value <= edges[starts.length]) counts[rangeAt(starts, value)]++;
    });
    push(counts);
  },

  valuesOf(task, { inputs, key }, partition, push) {
    return task.compute(inputs[0], partition, (record) => {
      if (keyText(pair(record)[0]) === key) push(pair(record)[1]);
    });
  },

  async extremes(task, { inputs, count, descending }, partition, push) {
    const extremes = new Extremes(count, descending);
    await task.compute(inputs[0], partition, (record) => extremes.add(pair(record)));
    for (const kept of extremes.pairs()) push(kept);
  },

  shuffleKeys(task, { inputs, seed }, partition, push) {
    const random = seededRandom(seed, partition);
    return task.compute(inputs[0], partition, (record) => push([random(), record]));
  },

  async sampleKeys(task, { inputs, count, id }, partition, push) {
    const random = seededRandom(id, partition);
    const reservoir: string[] = [];
    let seen = 0;
    await task.compute(inputs[0], partition, (record) => {
      const place = ++seen <= count ? seen - 1 : Math.floor(random() * seen);
      if (place < count) reservoir[place] = keyText(pair(record)[0]).slice(0, BOUND_BYTES);
    });
    for (const text of reservoir) push([text, seen / reservoir.length] satisfies WeightedKey);
  },

  async bounds(task, { inputs, buckets, descending }, partition, push) {
    const samples: { key: Buffer; weight: number }[] = [];
    await task.compute(inputs[0], partition, (record) => {
      const [text, weight] = record as WeightedKey;
      const key = Buffer.from(text, 'latin1');
      if (descending) invert(key, 0, key.length);
      samples.push({ key, weight });
    });
    samples.sort((a, b) => Buffer.compare(a.key, b.key));
    const share = samples.reduce((total, { weight }) => total + weight, 0) / buckets;
    const bounds: Buffer[] = [];
    let passed = 0;
    for (const { key, weight } of samples) {
      passed += weight;
      // With few samples a key bounds several buckets, so that merged neighbours are even too.
      while (bounds.length < buckets - 1 && passed >= share * (bounds.length + 1)) bounds.push(key);
    }
    push(bounds);
  },
};

function isMissing(record: unknown): boolean {
  return record === null || record === undefined || Number.isNaN(record);
}

function number(record: unknown): number {
  if (typeof record === 'number') return record;
  throw new TypeError(
    `sum, mean, histogram and the other statistics need numbers, and were given ${describeRecord(record)}`,
  );
}
