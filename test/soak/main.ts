// npm run soak [-- --duration 10m --seed N]: writers, readers and jobs on real processes, under faults.
import { cpSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatDuration, formatSize, parseDuration } from '../../base/units.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { LEASE_MS } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { inflictFaults } from './faults.ts';
import { Files } from './files.ts';
import { runJobs } from './jobs.ts';

const { values } = parseArgs({
  options: { duration: { type: 'string', default: '10m' }, seed: { type: 'string' } },
});
const durationMs = parseDuration(values.duration);
const seed = Number(values.seed ?? Math.floor(Math.random() * 1e6));
console.log(`Soaking for ${formatDuration(durationMs)}, with seed ${seed}`);

const cluster = await TestCluster.start({ nodes: 5, deadAfterMs: 5000, backupEveryMs: 10_000 });
const nodes = (await cluster.nodes()).map(({ id }) => id);
const files = new Files(cluster.client, seededRandom(seed, 2));
const startMs = performance.now();
const elapsedMs = () => performance.now() - startMs;
const isOver = () => elapsedMs() > durationMs;

try {
  const paths = () => files.slots.map(({ path }) => path);
  const [faults, jobs] = await Promise.all([
    inflictFaults({ cluster, nodes, paths, random: seededRandom(seed, 3) }, isOver, (fault) =>
      console.error(`${formatDuration(elapsedMs())}: ${fault}`),
    ),
    runJobs(cluster.local.endpoint, { seed, isOver }),
    ...['a', 'b', 'c'].map((writer) => files.write(`/soak/${writer}`, isOver)),
    files.read(isOver),
    files.read(isOver),
  ]);

  await cluster.killAllAndStart();
  const checked = await files.checkAll();
  const isAtRest = async () => {
    const report = await cluster.fsck();
    const onDisks = nodes.flatMap((node) => cluster.replicaFiles(node)).length;
    return report.missingReplicas + report.overReplicated === 0 && onDisks === report.replicas;
  };
  // What an interrupted writer had staged goes only when its lease ends.
  await until('the disks hold the wanted replicas, and no others', isAtRest, 2 * LEASE_MS);

  const { changes, bytesWritten, reads, bytesRead } = files.tally;
  console.log(`faults: ${faults}`);
  console.log(`${changes} changes (${formatSize(bytesWritten)}), all acknowledged`);
  console.log(`${reads} reads (${formatSize(bytesRead)}), all right`);
  console.log(jobs);
  console.log(`after kill -9 of everything, ${checked} files are whole, and no replica is astray`);
} catch (error) {
  const logs = mkdtempSync(join(tmpdir(), 'hyrax-soak-'));
  for (const name of [MASTER, ...nodes]) {
    cpSync(join(cluster.local.dirOf(name), 'hyrax.log'), join(logs, `${name}.log`));
  }
  console.error(error, `\nThe soak failed with seed ${seed}. The logs are in ${logs}`);
  process.exitCode = 1;
}
await cluster.stop();
process.exit();
