// `dfs streaming` on a real cluster. test/interop compares it with Hadoop itself.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { MiB } from '../../protocol/limits.ts';
import { ended, Gate, statusWhen, TEXT, wordCountOf } from '../jobs/files.ts';
import { isAlive, TestCluster, until } from '../support/cluster.ts';
import { AWKWARD_JOB, argumentsOf, MARK } from './exported-jobs.ts';

const cluster = await TestCluster.start({ nodes: 3, replication: 2, executorBytes: 64 * MiB });
afterAll(() => cluster.stop());
await cluster.write('/text', TEXT, { chunkSize: 26_000 });
await cluster.write('/one', 'one line\n');

const script = (name: string, body: string) => cluster.localFile(name, `#!/bin/sh\n${body}\n`);
const WORDS = `awk '{ for (i = 1; i <= NF; i++) print $i "\\t1" } END { print "reporter:counter:text,lines," NR > "/dev/stderr" }'`;
script('sum.sh', `awk -F '\\t' '{ n[$1] += $2 } END { for (k in n) print k "\\t" n[k] }'`);

test('a node is killed in the map phase and another in the reduce phase, and each line counts once', async () => {
  const gates = [new Gate(cluster), new Gate(cluster)];
  const waitAt = ({ dir }: Gate) =>
    `touch ${dir}/$$-$PPID; while [ ! -e ${dir}/open ]; do sleep 0.05; done`;
  script('words.sh', `${WORDS}\n${waitAt(gates[0])}`);
  script('reduce.sh', `${waitAt(gates[1])}\n./sum.sh`);
  const programs = ['-mapper', 'words.sh', '-combiner', './sum.sh', '-reducer', 'reduce.sh'];
  const id = Number(
    await cluster.ok(
      ...[
        'streaming',
        '-files',
        'words.sh,sum.sh,reduce.sh',
        '-input',
        '/text',
        '-output',
        '/counts',
      ],
      ...[...programs, '-numReduceTasks', '3', '-background'],
    ),
  );
  for (const [stage, gate] of gates.entries()) {
    const programs = await gate.reachedBy(3);
    const { stages } = await statusWhen(cluster, id, 'it is known', () => true);
    const busy = stages[stage].attempts?.flat().find(({ outcome }) => outcome === 'running');
    await cluster.local.kill(busy?.node as string);
    await until('its program has ended with it', () => programs.some(({ pid }) => !isAlive(pid)));
    await cluster.local.start({});
    gate.open();
  }
  const status = await ended(cluster, id);
  expect(status).toMatchObject({
    state: 'succeeded',
    counters: { mapTasks: 4, reduceTasks: 3 },
    userCounters: { 'text: lines': TEXT.split('\n').length - 1 },
  });
  expect(status.counters.rerunTasks).toBeGreaterThanOrEqual(2);
  expect((await cluster.lines('/counts')).sort()).toEqual(wordCountOf(TEXT));
});

test('more than fits in memory is sorted by a field, and every byte comes through', async () => {
  const rows = 30_000;
  const bytes = Buffer.from(
    Array.from({ length: 1024 }, (_, index) =>
      [9, 10, 13].includes(index % 256) ? 32 : index % 256,
    ),
  );
  const rowOf = (n: number) =>
    Buffer.concat([Buffer.from(`k\t${n - 500}\t`), bytes, Buffer.of(10)]);
  const all = (order: (row: number) => number) =>
    Buffer.concat(Array.from({ length: rows }, (_, row) => rowOf(order(row))));
  await cluster.write(
    '/wide',
    all((row) => (row * 7919) % rows),
  );
  const { counters } = await cluster.json(
    ...['streaming', '-Dstream.num.map.output.key.fields=2', '-D', 'mapreduce.job.maps=1'],
    ...['-D', 'mapreduce.job.output.key.comparator.class=KeyFieldBasedComparator'],
    ...['-D', 'mapreduce.partition.keycomparator.options=-k2,2nr'],
    ...['-input', '/wide', '-output', '/sorted', '-mapper', 'cat', '-reducer', 'cat'],
  );
  expect(counters.spills).toBeGreaterThan(3);
  expect((await cluster.read('/sorted/part-00000')).equals(all((row) => rows - 1 - row))).toBe(
    true,
  );
});

test("a failing program's last words are shown, and the old output stays", async () => {
  await cluster.write('/kept/part-00000', 'old\n');
  script(
    'fail.sh',
    'echo reporter:status:halfway >&2; seq 2000 >&2; echo "no café today" >&2; exit 7',
  );
  const args = [
    '-file',
    'fail.sh',
    '-mapper',
    join(cluster.dir, 'fail.sh'),
    '-overwrite',
    '--json',
  ];
  const { code, stdout, stderr } = await cluster.dfs([
    'streaming',
    '-input',
    '/one',
    '-output',
    '/kept',
    ...args,
  ]);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /the mapper `fail.sh' exited with code 7\n.*\| 2000\n {2}\| no café today\n {2}input {2}\/one, bytes/s,
  );
  expect(await cluster.lines('/kept')).toEqual(['old']);
  expect(await cluster.ok('job', 'logs', String(JSON.parse(stdout).id))).toContain(
    'status: halfway\n1\n',
  );
});

test.each([
  ['plain.py', 'exit 1\n', ['-files', 'plain.py', '-mapper', 'plain.py'], 'has no #! line'],
  [
    'dos.py',
    '#!/usr/bin/env sh\r\n',
    ['-files', 'dos.py', '-mapper', './dos.py'],
    'ends with a CR',
  ],
  [
    'left.sh',
    'cat\n',
    ['-mapper', 'sh left.sh'],
    'left.sh is not on the node. Ship it with -files',
  ],
  [
    'long.sh',
    '#!/bin/sh\necho "in $0" >&2; echo "Bad value: $(seq -s , 2000)" >&2; exit 1\n',
    ['-files', 'long.sh', '-mapper', 'long.sh'],
    /\| in long\.sh\n {2}\| Bad value: 1,2,.*…\n {2}input/,
  ],
])('the failure of %s names its cause', async (name, text, args, cause) => {
  cluster.localFile(name, text);
  const paths = ['-input', '/one', '-output', '/never', '-Dmapreduce.job.maps=1'];
  expect((await cluster.dfs(['streaming', ...paths, ...args])).stderr).toMatch(cause);
});

test('many small files share tasks, yet each has its own mapper, which sees the shipped files', async () => {
  mkdirSync(join(cluster.dir, 'many/lib'), { recursive: true });
  const names = Array.from({ length: 30 }, (_, index) => `f${10 + index}`);
  for (const name of names) cluster.localFile(`many/${name}`, `${name}\n`);
  cluster.localFile('many/lib/_greeting', 'hello');
  await cluster.write('/shared/mark', '!');
  script(
    'name.sh',
    'echo "$(basename $map_input_file) $(cat) $(cat lib/_greeting m) $WHO"; touch $mapreduce_task_output_dir/x; echo reporter:oops >&2',
  );
  const { stdout, stderr } = await cluster.dfs([
    ...[
      'streaming',
      '-files',
      'name.sh,many/lib,hdfs:///shared/mark#m',
      '-cmdenv',
      'WHO=a b',
      '--json',
    ],
    ...[
      '-input',
      'file:many/f{1,2}*,file:many/f3?',
      '-output',
      'hdfs:///names',
      '-mapper',
      'name.sh',
    ],
  ]);
  expect(await cluster.lines('/names')).toEqual(
    names.map((name) => `${name} ${name} hello! a b\t`),
  );
  expect(JSON.parse(stdout).counters.mapTasks).toBeLessThan(15);
  expect(stderr).toContain('wrote files in mapreduce_task_output_dir');
  expect(stderr).toContain("'reporter:oops' is not understood");
});

test('compressed and lazy output is read back by a job', async () => {
  const zipped = ['-D', 'mapred.output.compress=true', '-lazyOutput', '-numReduceTasks', '4'];
  await cluster.ok(
    'streaming',
    ...zipped,
    '-input',
    '/one',
    '-output',
    '/zipped',
    '-mapper',
    'cat',
  );
  expect(await cluster.json('ls', '/zipped')).toMatchObject([
    { path: '/zipped/_SUCCESS' },
    { path: expect.stringMatching(/part-0000\d\.deflate$/) },
  ]);
  await cluster.ok('job', 'submit', 'wordcount', '--input', '/zipped', '--output', '/unzipped');
  expect(await cluster.lines('/unzipped')).toEqual(['line\t1', 'one\t1']);
});

test('a job reads and replaces a webhdfs:// folder with a token, which it never shows', async () => {
  await cluster.write('/far/out/part-00000', 'far away\n');
  await cluster.write('/far/out/_SUCCESS', '');
  const { url, token } = cluster.local.endpoint;
  const path = `${url.replace('http', 'webhdfs')}/far/out`;
  const job = [
    '-input',
    path,
    '-output',
    path,
    '-overwrite',
    '-mapper',
    "sh -c 'tr a-z A-Z; env >&2'",
  ];
  const env = { DFS_WEBHDFS_TOKEN: token };
  const { code, stdout, stderr } = await cluster.dfs(['streaming', ...job, '-json'], { env });
  expect(code, stderr).toBe(0);
  expect(await cluster.lines('/far/out')).toEqual(['FAR AWAY\t']);
  expect(await cluster.json('ls', '/far')).toMatchObject([{ path: '/far/out' }]);
  const log = await cluster.ok('job', 'logs', String(JSON.parse(stdout).id));
  expect(log).toContain(`map_input_file=${path}/part-00000`);
  expect(stdout + stderr + log).not.toContain(token);
});

test('an exported job gives values in the order of its patterns, even within one folder', async () => {
  for (const name of ['a', 'b', 'c']) await cluster.write(`/order/${name}.txt`, `${name}\n`);
  cluster.localFile(
    'order.js',
    `export default {
      map: (line, emit) => emit('all', line),
      reduce: (key, values, emit) => emit(key, [...values].join('')),
    };`,
  );
  const paths = ['--input', '/order/{b,c}.txt', '/order/a*', '--output', '/ordered'];
  const command = await cluster.ok('job', 'export', 'order.js', ...paths);
  await cluster.ok('streaming', ...argumentsOf(command));
  expect(await cluster.lines('/ordered')).toEqual(['all\tbca']);
});

test("an exported job, run by its own command, gives the job's own output", async () => {
  cluster.localFile('awkward.ts', AWKWARD_JOB);
  const job = [
    'awkward.ts',
    '--param',
    MARK,
    '--reducers',
    '1',
    '--input',
    '/text',
    '/one',
    '--output',
  ];
  const [command] = await Promise.all([
    cluster.ok('job', 'export', ...job, '/exported'),
    cluster.ok('job', 'submit', ...job, '/submitted'),
  ]);
  const { stdout, stderr } = await cluster.dfs(['streaming', ...argumentsOf(command), '--json']);
  expect(stderr).not.toContain('warning');
  const expected = await cluster.lines('/submitted');
  expect(await cluster.lines('/exported')).toEqual(expected);
  expect(JSON.parse(stdout).userCounters['hyrax: keys']).toBe(expected.length - 3);
});

test.each([
  [
    ['-inputformat', 'SequenceFileInputFormat'],
    3,
    'Give TextInputFormat or KeyValueTextInputFormat',
  ],
  [['-libjars', 'a.jar'], 255, 'ship programs with -files'],
  [['-files', 'sum.sh#../x'], 5, 'not a plain name'],
  [['-files', 'sum.sh', '-archives', 'sum.sh'], 5, 'is taken'],
  [['-reducer', 'sh', 'sum.sh'], 255, '"sum.sh" belongs to no flag. Put a command in quotes'],
  [['-files', 'nowhere.py'], 5, "nowhere.py': No such file"],
  [['-input', 's3a://bucket/key'], 5, 's3a:// is not understood'],
])('%j is refused', async (args, expected, message) => {
  const { code, stderr } = await cluster.dfs([
    'streaming',
    '-input',
    '/one',
    '-output',
    '/never',
    '-mapper',
    'cat',
    ...args,
  ]);
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
  expect(await cluster.client.find('/never')).toBeUndefined();
});
