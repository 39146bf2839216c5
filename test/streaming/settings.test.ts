import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyText } from '../../mapreduce/records/keys.ts';
import { type StreamingFlags, settingsOf } from '../../mapreduce/streaming/settings.ts';
import { routed } from '../../mapreduce/streaming/shuffling.ts';

const COMPARATOR = { 'mapreduce.job.output.key.comparator.class': 'KeyFieldBasedComparator' };
const sortedBy = (options: string) => ({
  ...COMPARATOR,
  'mapreduce.partition.keycomparator.options': options,
});
const settings = (D: Record<string, string>, flags: Partial<StreamingFlags> = {}) =>
  settingsOf({ input: ['in'], output: 'out', mapper: 'cat', D: Object.entries(D), ...flags });

test.each([
  [{ 'textinputformat.record.delimiter': '|' }, {}, 'the result would differ'],
  [{ 'mapreduce.job.output.group.comparator.class': 'Mine' }, {}, 'the result would differ'],
  [
    { 'mapred.output.key.comparator.class': 'com.example.Mine' },
    {},
    'Give KeyFieldBasedComparator',
  ],
  [
    { 'mapred.output.compress': 'true', 'mapred.output.compression.codec': 'BZip2Codec' },
    {},
    'Give GzipCodec',
  ],
  [{ 'mapred.output.compress': 'yes' }, {}, 'Give true or false'],
  [{ 'mapred.reduce.tasks': 'two' }, {}, 'Write a whole number'],
  [{ 'stream.map.input.ignoreKey': 'false' }, {}, 'Give true'],
  [{ 'stream.map.output': 'keyonlytext' }, {}, 'only for the lines of the result'],
  [sortedBy('-k2,2 -rn'), {}, '"-rn" is not understood'],
  [{}, { io: 'typedbytes' }, 'Give text'],
  [{}, { partitioner: 'com.example.Mine' }, 'Give HashPartitioner or KeyFieldBasedPartitioner'],
  [
    {},
    { reducer: 'org.apache.hadoop.mapred.lib.LongSumReducer' },
    'Give IdentityReducer or a command',
  ],
  [{}, { mapper: " '' " }, '-mapper is empty'],
])('%j %j is refused', (properties, flags, message) => {
  expect(() => settings(properties, flags)).toThrow(message);
});

test.each([
  [{ 'mapreduce.task.timeout': '1000' }, {}, 'mapreduce.task.timeout has no effect'],
  [
    { 'mapreduce.partition.keypartitioner.options': '-k1,1' },
    {},
    'keypartitioner.options has no effect',
  ],
  [{}, { mapper: undefined }, 'Hadoop would put its byte offset'],
  [{}, { mapper: 'cat | sort' }, 'runs with no shell'],
  [{}, { combiner: 'cat', numReduceTasks: 0 }, '-combiner does not run'],
])('%j %j is warned of', (properties, flags, message) => {
  expect(settings(properties, flags).warnings).toEqual([expect.stringContaining(message)]);
});

test("tuning, the user's own properties and a quoted pipe pass in silence", () => {
  const properties = {
    'mapreduce.map.memory.mb': '4096',
    'mapreduce.job.queuename': 'a',
    'my.model.class': 'x',
  };
  const { warnings, job } = settings(properties, { mapper: "sh -c 'cat | sort'" });
  expect(warnings).toEqual([]);
  expect(job.commands.mapper).toEqual(['sh', '-c', 'cat | sort']);
  expect(job.properties).toEqual(Object.entries(properties));
});

test('numbers of any length sort by their exact value, and a missing field comes first', () => {
  const job = { ...settings(sortedBy('-k2,2n')).job, files: [] };
  const place = (key: string) => keyText(routed(job, key, '', 0)[0]);
  const written = (thousandths: bigint, zeros: number) => {
    const digits = String(thousandths < 0n ? -thousandths : thousandths).padStart(3 + zeros, '0');
    return `k\t${thousandths < 0n ? '-' : ''}${digits.slice(0, -3)}.${digits.slice(-3)}`;
  };
  const number = fc.oneof(fc.bigInt(-2000n, 2000n), fc.bigInt(-(10n ** 30n), 10n ** 30n));
  fc.assert(
    fc.property(
      number,
      fc.bigInt(1n, 1100n),
      fc.nat(3),
      fc.nat(3),
      (low, gap, zeros, otherZeros) => {
        expect(place('z') < place(written(low, zeros))).toBe(true);
        expect(place(written(low, zeros)) < place(written(low + gap, otherZeros))).toBe(true);
      },
    ),
    { numRuns: 1000 },
  );
});
