// A job gives the same output here, on real Hadoop Streaming, and on real Spark through `pipe`.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { pythonBin } from '../../bench/peers/python.ts';
import { AWKWARD_JOB, argumentsOf, MARK, ORDERED_JOB } from '../streaming/exported-jobs.ts';
import { TestCluster } from '../support/cluster.ts';
import { startStreaming } from './streaming/hadoop.ts';
import { partsIn, writeInputs } from './streaming/inputs.ts';

const cluster = await TestCluster.start({ nodes: 2, replication: 1 });
const hadoop = await startStreaming(cluster.dir);
afterAll(() => Promise.all([hadoop.stop(), cluster.stop()]));
writeInputs(cluster.dir);
cluster.localFile('awkward.ts', AWKWARD_JOB);
cluster.localFile('ordered.js', ORDERED_JOB);

const local = (name: string) => `file:${join(cluster.dir, name)}`;
const linesIn = (folder: string) => Object.values(partsIn(folder)).join('').split('\n');
/** Blocks so small that a file has several maps. */
const SMALL_BLOCKS = ['-D', 'fs.local.block.size=25000', '-D', 'fs.file.impl.disable.cache=true'];
let runs = 0;

/** Runs a job here, and exports it. */
async function submitAndExport(job: string[], inputs: string[]) {
  const [ours, theirs, script] = ['ours', 'theirs', 'job.mjs'].map((name) =>
    join(cluster.dir, `${++runs}-${name}`),
  );
  const args = [...job, '--input', ...inputs.map(local), '--output'];
  const [status, command] = await Promise.all([
    cluster.json('job', 'submit', ...args, `file:${ours}`),
    cluster.ok('job', 'export', ...args, `file:${theirs}`, '--script', script),
  ]);
  return { ours, theirs, script, status, command };
}

test.each([
  ['awkward.ts', '--param', MARK, '--reducers', '1'],
  ['ordered.js', '--reducers', '1'],
  ['sort', '--reducers', '1'],
])('%s gives the same part on Hadoop', async (...job) => {
  const { ours, theirs, status, command } = await submitAndExport(job, ['weather', 'books']);
  const { code, counters } = await hadoop.run([...SMALL_BLOCKS, ...argumentsOf(command)]);
  expect(code).toBe(0);
  expect(linesIn(ours).length).toBeGreaterThan(12);
  expect(partsIn(theirs)).toEqual(partsIn(ours));
  const inGroup = Object.entries(status.userCounters).map(([name, total]) => [
    `hyrax: ${name}`,
    total,
  ]);
  expect(counters).toEqual(Object.fromEntries(inGroup));
});

test.each([
  ['wordcount', '--reducers', '3'],
  ['inverted-index', '--reducers', '2'],
  ['grep', '--param', 'pattern=^[kc]a|\\x00'],
])('%s gives the same lines on Hadoop', async (...job) => {
  const { ours, theirs, command } = await submitAndExport(job, ['books']);
  expect((await hadoop.run(argumentsOf(command))).code).toBe(0);
  expect(linesIn(ours).length).toBeGreaterThan(12);
  expect(linesIn(theirs).sort()).toEqual(linesIn(ours).sort());
});

test("the manual's Spark code gives the same output", async () => {
  const inputs = ['weather/readings.tsv', 'books/a.txt', 'books/c.txt.gz'];
  const jobs = [
    await submitAndExport(['awkward.ts', '--param', MARK, '--reducers', '1'], inputs),
    await submitAndExport(['ordered.js', '--reducers', '1'], inputs),
    await submitAndExport(['wordcount'], inputs),
  ];
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs/migrating.md'), 'utf8');
  const calls = jobs.map(({ script, theirs }, index) => {
    const args = [basename(script), inputs.map(local), index < 2 ? 1 : 3].map((arg) =>
      JSON.stringify(arg),
    );
    return `run_exported(sc, ${args}).saveAsTextFile(${JSON.stringify(theirs)})`;
  });
  const program = [
    /```python\n(.*?)```/s.exec(manual)?.[1],
    'from pyspark import SparkConf, SparkContext',
    'sc = SparkContext("local[2]", conf=SparkConf().set("spark.ui.enabled", "false"))',
    ...calls,
  ];
  const python = join(pythonBin(), 'python');
  const env = {
    ...process.env,
    PYSPARK_PYTHON: python,
    SPARK_LOCAL_IP: '127.0.0.1',
    TMPDIR: cluster.dir,
    JAVA_TOOL_OPTIONS: `-XX:TieredStopAtLevel=1 -Djava.io.tmpdir=${cluster.dir}`,
  };
  await promisify(execFile)(python, ['-c', program.join('\n')], { env, cwd: cluster.dir });

  const [awkward, ordered, wordcount] = jobs;
  for (const { ours, theirs } of [awkward, ordered]) expect(partsIn(theirs)).toEqual(partsIn(ours));
  expect(linesIn(wordcount.ours).length).toBeGreaterThan(500);
  expect(linesIn(wordcount.theirs).sort()).toEqual(linesIn(wordcount.ours).sort());
});
