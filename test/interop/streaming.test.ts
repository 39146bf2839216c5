// The same arguments to `dfs streaming` and to real Hadoop Streaming give the same files, byte for byte.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { TestCluster } from '../support/cluster.ts';
import { startStreaming } from './streaming/hadoop.ts';
import { partsIn, writeInputs } from './streaming/inputs.ts';

const cluster = await TestCluster.start({ nodes: 2, replication: 1 });
const hadoop = await startStreaming(cluster.dir);
afterAll(() => Promise.all([hadoop.stop(), cluster.stop()]));
writeInputs(cluster.dir);

const PROGRAMS = join(import.meta.dirname, 'streaming/programs.py');
const PARTITIONER = 'org.apache.hadoop.mapred.lib.KeyFieldBasedPartitioner';
const COMPARATOR =
  'mapreduce.job.output.key.comparator.class=org.apache.hadoop.mapreduce.lib.partition.KeyFieldBasedComparator';
const python = (name: string) => `python3 programs.py ${name}`;
execFileSync('python3', [PROGRAMS, 'pack'], { cwd: cluster.dir });
let outputs = 0;

interface Job {
  input: string;
  D?: string[];
  archives?: string[];
  [flag: string]: unknown;
}

async function runBoth({ input, D = [], archives, ...flags }: Job, output?: string) {
  const [ours, theirs] = ['ours', 'theirs'].map(
    (side) => output ?? join(cluster.dir, `${side}-${++outputs}`),
  );
  const args = (folder: string) => [
    // The local job runner always asks for one map.
    ...['mapreduce.job.maps=1', ...D].flatMap((property) => ['-D', property]),
    ...(archives ? ['-archives', archives.join()] : []),
    ...[
      '-files',
      PROGRAMS,
      '-input',
      `file:${join(cluster.dir, input)}`,
      '-output',
      `file:${folder}`,
    ],
    ...Object.entries(flags).flatMap(([flag, value]) =>
      value === true ? [`-${flag}`] : [`-${flag}`, String(value)],
    ),
  ];
  const [here, there] = await Promise.all([
    cluster.dfs(['streaming', ...args(ours), '--json']),
    hadoop.run(args(theirs)),
  ]);
  return { here, there, ours, theirs };
}

const byFields = (partition: string, order: string, separator: string, fields: number) => ({
  partitioner: PARTITIONER,
  numReduceTasks: 3,
  mapper: 'cat',
  D: [
    `stream.map.output.field.separator=${separator}`,
    `mapreduce.map.output.key.field.separator=${separator}`,
    `stream.num.map.output.key.fields=${fields}`,
    `mapreduce.partition.keypartitioner.options=${partition}`,
    ...(order ? [COMPARATOR, `mapreduce.partition.keycomparator.options=${order}`] : []),
  ],
});

const JOBS: Record<string, Job> = {
  'word count with a combiner': {
    input: 'books',
    mapper: python('words'),
    reducer: python('total'),
    combiner: python('total'),
    numReduceTasks: 4,
  },
  'secondary sort': {
    input: 'weather',
    ...byFields('-k1,1', '-k1,1 -k2,2nr', '\t', 2),
    reducer: python('hottest'),
  },
  'a map-only job, and its trailing tabs': { input: 'books', mapper: 'cat', numReduceTasks: 0 },
  'key fields': { input: 'addresses', ...byFields('-k1,2', '', '.', 4), reducer: 'cat' },
  'characters of fields': {
    input: 'addresses',
    ...byFields('-k2.2,2.3 -k3,3 -k9', '-r -k3,3 -k2.1,2.2 -k 4n', '.', 4),
  },
  'a reversed order of whole keys': { input: 'addresses', ...byFields('-n', '-r', '.', 4) },
  'keys that are not UTF-8': { input: 'bytes', mapper: 'cat', numReduceTasks: 5 },
  'fields that are not UTF-8': { input: 'bytes', ...byFields('-k2,3', '', ':', 99) },
  'a separator of two bytes': { input: 'bytes', ...byFields('-k2,2', '', '::', 99) },
  'the field partitioner with no options': {
    input: 'bytes',
    mapper: 'cat',
    partitioner: PARTITIONER,
    numReduceTasks: 3,
  },
  'the names of Hadoop 1': {
    input: 'addresses',
    mapper: 'cat',
    partitioner: PARTITIONER,
    D: [
      'mapred.reduce.tasks=3',
      'map.output.key.field.separator=.',
      'num.key.fields.for.partition=2',
      'mapred.output.key.comparator.class=org.apache.hadoop.mapred.lib.KeyFieldBasedComparator',
      'mapred.text.key.comparator.options=-k4,4nr',
      'mapred.textoutputformat.separator=;',
    ],
  },
  "the reducer's separators": {
    input: 'addresses',
    mapper: 'cat',
    reducer: 'cat',
    D: [
      'stream.reduce.input.field.separator=→',
      'stream.reduce.output.field.separator=.',
      'stream.num.reduce.output.key.fields=3',
      'mapreduce.output.textoutputformat.separator= = ',
    ],
  },
  'an empty separator': {
    input: 'addresses',
    mapper: 'cat',
    D: ['mapreduce.output.textoutputformat.separator='],
  },
  'a combiner that changes its keys': {
    input: 'addresses',
    mapper: 'cat',
    combiner: 'sed s/^/x/',
    numReduceTasks: 3,
  },
  'keyed input': {
    input: 'addresses',
    inputformat: 'org.apache.hadoop.mapred.KeyValueTextInputFormat',
    mapper: 'sed s/,/_/',
    D: ['key.value.separator.in.input.line=.', 'stream.map.input.field.separator=,'],
  },
  aggregate: {
    input: 'weather',
    mapper: python('statistics'),
    reducer: 'aggregate',
    numReduceTasks: 2,
  },
  'the default codec': {
    input: 'weather',
    mapper: 'cat',
    reducer: 'cut -f1',
    D: ['mapreduce.output.fileoutputformat.compress=true'],
  },
  gzip: {
    input: 'weather',
    mapper: 'cat',
    reducer: 'NONE',
    D: [
      'mapred.output.compress=true',
      'mapred.output.compression.codec=org.apache.hadoop.io.compress.GzipCodec',
    ],
  },
  'reducers with no input': {
    input: 'weather',
    mapper: 'wc -l',
    reducer: 'wc -l',
    numReduceTasks: 6,
  },
  'lazy output': { input: 'weather', mapper: 'wc -l', numReduceTasks: 6, lazyOutput: true },
  'an exit code that is no failure': {
    input: 'books',
    mapper: 'grep -a lone',
    D: ['stream.non.zero.exit.is.failure=false'],
  },
  archives: {
    archives: ['packed.zip#zip', 'gnu.tar', 'pax.tgz#pax'].map((name) => join(cluster.dir, name)),
    input: 'weather',
    mapper: python('unpacked zip gnu.tar pax'),
  },
  'the environment, and quotes': {
    input: 'books',
    mapper: python(`whereabouts 'a b'c "it's" '' \\x`),
    reducer: 'NONE',
    cmdenv: 'GREETING=a=b',
    D: ['my.own-setting=1', 'mapreduce.job.name=where'],
  },
};

test.each(Object.entries(JOBS))('%s', async (_, job) => {
  const { here, there, ours, theirs } = await runBoth(job);
  expect([here.code, there.code], here.stderr).toEqual([0, 0]);
  expect(Object.values(partsIn(theirs)).join('')).not.toBe('');
  expect(partsIn(ours)).toEqual(partsIn(theirs));
  expect(JSON.parse(here.stdout).userCounters).toEqual(there.counters);
});

test.each([1, 25_000])(
  'a file of many blocks is split alike, at no less than %i bytes',
  async (least) => {
    const book = join(cluster.dir, 'books/a.txt');
    await cluster.write('/book', readFileSync(book), { chunkSize: 7400 });
    const [ours, theirs] = ['ours', 'theirs'].map((side) =>
      join(cluster.dir, `${side}-split-${least}`),
    );
    const job = ['-D', `mapred.min.split.size=${least}`, '-mapper', 'cat', '-reducer', 'NONE'];
    const blocks = ['-D', 'fs.local.block.size=7400', '-D', 'fs.file.impl.disable.cache=true'];
    await Promise.all([
      cluster.ok('streaming', ...job, '-input', '/book', '-output', `file:${ours}`),
      hadoop.run([...blocks, ...job, '-input', book, '-output', theirs]),
    ]);
    expect(Object.keys(partsIn(theirs))).toHaveLength(least === 1 ? 10 : 4);
    expect(partsIn(ours)).toEqual(partsIn(theirs));
  },
);

test.each([
  ['a program that fails', 1, { input: 'weather', mapper: 'false' }],
  ['a program that is not there', 1, { input: 'weather', mapper: 'no-such-program' }],
  [
    'a key that aggregate does not know',
    1,
    { input: 'weather', mapper: 'cat', reducer: 'aggregate' },
  ],
  ['a missing input', 5, { input: 'nowhere', mapper: 'cat' }],
])('%s exits with %i', async (_, code, job) => {
  const { here, there, ours } = await runBoth(job);
  expect([here.code, there.code]).toEqual([code, code]);
  expect(existsSync(ours)).toBe(false);
});

test('an output that exists exits with 5', async () => {
  const { here, there } = await runBoth(
    { input: 'weather', mapper: 'cat' },
    join(cluster.dir, 'books'),
  );
  expect([here.code, there.code]).toEqual([5, 5]);
});
