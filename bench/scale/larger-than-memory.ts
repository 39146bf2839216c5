import { createReadStream, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Context, connect } from 'hyrax';
import { formatDuration, formatSize } from '../../base/units.ts';
import { MiB } from '../../protocol/limits.ts';
import { GB, RECORD_BYTES, recordsFile } from '../harness/inputs.ts';
import { MemoryWatch } from '../harness/memory.ts';
import type { Bench, ExtraRow } from '../harness/row.ts';
import { type Cluster, startCluster } from '../hyrax/cluster.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';

const EXECUTOR_BYTES = 256 * MiB;
const TARGETS = { memory: 1.5, growth: 12 };

interface Rig extends Bench {
  sc: Context;
  cluster: Cluster;
  /** Ten stored copies of one file of records, and the number of records in each. */
  inputs: string[];
  records: number;
}

/** Does one or ten shares of some work, and returns the check of its result, which is not timed. */
type Work = (rig: Rig, shares: number) => Promise<() => Promise<boolean>>;

const sort: Work = async ({ sc, inputs, records }, shares) => {
  const input = sc.textFile(inputs.slice(0, shares));
  await input.sortBy((record) => record.slice(0, 10)).saveAsTextFile('/sorted');
  return async () => {
    const spans = await sc.textFile('/sorted').mapPartitions(spanOf).collect();
    await sc.fs.rm('/sorted', { recursive: true });
    const inOrder = spans.every(
      (span, index) => span.sorted && span.first >= (spans[index - 1]?.last ?? ''),
    );
    return inOrder && spans.reduce((total, { count }) => total + count, 0) === shares * records;
  };
};

function spanOf(
  records: Iterable<string>,
): { first: string; last: string; count: number; sorted: boolean }[] {
  const span = { first: '', last: '', count: 0, sorted: true };
  for (const record of records) {
    const key = record.slice(0, 10);
    if (span.count++ === 0) span.first = key;
    if (key < span.last) span.sorted = false;
    span.last = key;
  }
  return span.count > 0 ? [span] : [];
}

const distinct: Work = async ({ sc, scale }, shares) => {
  const keys = Math.round(3e6 * scale) * shares;
  // A tenth of the keys come twice, and none in order.
  const rows = sc
    .range(Math.round(keys * 1.1), 1)
    .map((row) => `key ${Math.imul(row % keys, 0x9e3779b1)}`);
  const count = await rows.distinct(1).count();
  return async () => count === keys;
};

const ONE_KEY_JOB = `export default {
  map(line, emit, { params }) {
    if (Number(line.slice(11, 43)) < Number(params.records)) emit('all', line);
  },
  reduce(key, lines, emit) {
    let bytes = 0;
    for (const line of lines) bytes += line.length + 1;
    emit(key, bytes);
  },
};`;

const oneKey: Work = async ({ sc, cluster, scope, inputs, records }, shares) => {
  const job = join(scope.folder(), 'one-key.js');
  await writeFile(job, ONE_KEY_JOB);
  const taken = Math.round(records * 0.4);
  const paths = ['--input', ...inputs.slice(0, shares), '--output', '/size', '--overwrite'];
  await cluster
    .dfs(scope, 'job', 'submit', job, ...paths, '--reducers', '1', '--param', `records=${taken}`)
    .text();
  return async () =>
    (await sc.fs.readFile('/size/part-00000', 'utf8')) ===
    `all\t${taken * shares * RECORD_BYTES}\n`;
};

async function measure(rig: Rig, name: string, work: Work): Promise<string[]> {
  const runs: { ms: number; peak: number }[] = [];
  for (const shares of [1, 10]) {
    const watch = new MemoryWatch(rig.cluster.daemons);
    const startMs = performance.now();
    const check = await work(rig, shares);
    runs.push({ ms: performance.now() - startMs, peak: watch.stop().largest });
    if (!(await check())) throw new Error(`${name} gave a wrong result`);
  }
  const growth = runs[1].ms / runs[0].ms;
  const peak = Math.max(...runs.map((run) => run.peak));
  const cells = [
    name,
    ...runs.map(({ ms }) => formatDuration(ms)),
    `${growth.toFixed(1)}x, ${verdictOf(growth <= TARGETS.growth)}`,
    `${formatSize(peak)}, ${(peak / EXECUTOR_BYTES).toFixed(2)}x, ${verdictOf(peak <= TARGETS.memory * EXECUTOR_BYTES)}`,
  ];
  console.error(cells.join('  '));
  return cells;
}

export const largerThanMemory: ExtraRow = {
  name: 'larger-than-memory',
  summary: 'sort, distinct and one huge key with 256 MiB executors, at a tenth and in full',
  async run(bench) {
    const { scope, scale } = bench;
    const file = await recordsFile(0.5 * GB * scale);
    const cluster = await startCluster(scope, {
      nodes: 2,
      slots: 1,
      replication: 1,
      executorBytes: EXECUTOR_BYTES,
    });
    const sc = await connect(cluster.endpoint);
    scope.defer(() => sc.close());
    const inputs = Array.from({ length: 10 }, (_, copy) => `/input/${copy}`);
    for (const path of inputs)
      await sc.fs.writeFile(path, createReadStream(file, { highWaterMark: MiB }));
    const rig = { ...bench, sc, cluster, inputs, records: statSync(file).size / RECORD_BYTES };
    const columns = [
      'Work',
      'A tenth',
      'In full',
      `Growth (at most ${TARGETS.growth}x)`,
      `Largest process (at most ${TARGETS.memory}x 256 MiB)`,
    ];
    return tableOf(columns, [
      await measure(rig, `Sort ${5 * scale} GB`, sort),
      await measure(rig, `\`distinct\` of ${30 * scale} million keys in one partition`, distinct),
      await measure(rig, `A reducer with one key of ${2 * scale} GB`, oneKey),
    ]);
  },
};
