// npm run soak [-- --duration 10m --seed N --masters 3]: writers, readers and jobs on real processes,
// under faults.
import { ok, strictEqual } from 'node:assert';
import { cpSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatDuration, formatSize, parseDuration } from '../../base/units.ts';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { LEASE_MS } from '../../protocol/limits.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { inflictFaults } from './faults.ts';
import { Files } from './files.ts';
import { History } from './history.ts';
import { runJobs } from './jobs.ts';
import { Logs } from './logs.ts';
import { compareDatabases } from './masters.ts';
import { checkTrash, KEEP_REMOVED_MS } from './trash.ts';

const { values } = parseArgs({
  options: {
    duration: { type: 'string', default: '10m' },
    seed: { type: 'string' },
    masters: { type: 'string', default: '1' },
  },
});
const durationMs = parseDuration(values.duration);
const masters = Number(values.masters);
ok(masters === 1 || masters === 3, '--masters takes 1 or 3');
const seed = Number(values.seed ?? Math.floor(Math.random() * 1e6));
console.log(`Soaking for ${formatDuration(durationMs)}, with seed ${seed}`);

const cluster = await TestCluster.start({
  nodes: 5,
  masters,
  deadAfterMs: 5000,
  backupEveryMs: 10_000,
  keepRemovedMs: KEEP_REMOVED_MS,
});
const nodes = (await cluster.nodes()).map(({ id }) => id);
const { client } = cluster;
const files = new Files(client, seededRandom(seed, 2));
const logs = new Logs(client, seededRandom(seed, 4));
const history = new History(client, '/soak/history', seededRandom(seed, 5));
const startMs = performance.now();
const elapsedMs = () => performance.now() - startMs;
const isOver = () => elapsedMs() > durationMs;

try {
  const paths = () => [...files.slots.map(({ path }) => path), ...logs.texts.keys()];
  const [faults, jobs] = await Promise.all([
    inflictFaults({ cluster, nodes, paths, random: seededRandom(seed, 3) }, isOver, (fault) =>
      console.error(`${formatDuration(elapsedMs())}: ${fault}`),
    ),
    runJobs(cluster.local.endpoint, { seed, isOver }),
    ...['a', 'b', 'c'].map((writer) => files.write(`/soak/${writer}`, isOver)),
    files.read(isOver),
    files.read(isOver),
    ...['a', 'b'].map((log) => logs.append(`/soak/${log}.log`, isOver)),
    logs.read(isOver),
    history.run(isOver),
  ]);

  const equalRows = masters === 3 ? await compareDatabases(cluster.local) : undefined;
  await cluster.killAllAndStart();
  const checked = await files.checkAll();
  const logChunks = await logs.checkAll();
  await history.finish();
  const inTrash = await checkTrash(client);
  const onDisks = () => nodes.flatMap((node) => cluster.replicaFiles(node)).length;
  const isAtRest = async () => {
    const report = await cluster.fsck();
    return report.missingReplicas + report.overReplicated === 0 && onDisks() === report.replicas;
  };
  // The trash empties by itself, and what an interrupted writer had staged goes when its lease ends.
  await until('the disks hold the wanted replicas, and no others', isAtRest, 2 * LEASE_MS);
  await cluster.ok('rm', '-r', '/*');
  await until('the disks are empty', () => onDisks() === 0, 2 * LEASE_MS);
  for (const { id, setAside } of await cluster.nodes()) {
    strictEqual(setAside, 0, `${id} has set replicas aside`);
  }
  if (masters === 3) await compareDatabases(cluster.local);

  const { changes, bytesWritten, reads, bytesRead } = files.tally;
  console.log(`faults: ${faults}`);
  console.log(`${changes} changes (${formatSize(bytesWritten)}), all acknowledged`);
  console.log(`${reads} reads (${formatSize(bytesRead)}), all right`);
  const { appends, readsAfterMerges } = logs.tally;
  console.log(`${appends} appends to logs, merged into ${logChunks} chunks`);
  console.log(`${logs.tally.reads} reads of logs, ${readsAfterMerges} of chunks since merged`);
  const { restored, expired, snapshots } = history.tally;
  console.log(`${restored} files restored from the trash, and ${expired} found expired`);
  console.log(`${snapshots} snapshots, each read back, compared with its folder and deleted`);
  console.log(jobs);
  console.log(
    `after kill -9 of everything, ${checked} files and ${inTrash} entries of the trash are whole`,
  );
  if (masters === 3) console.log(`the masters' databases are equal, in ${equalRows} rows`);
  console.log('no replica is astray, and after removing all, no disk holds one');
} catch (error) {
  const folder = mkdtempSync(join(tmpdir(), 'hyrax-soak-'));
  for (const name of [...cluster.local.masterNames, ...nodes]) {
    cpSync(join(cluster.local.dirOf(name), 'hyrax.log'), join(folder, `${name}.log`));
  }
  console.error(error, `\nThe soak failed with seed ${seed}. The logs are in ${folder}`);
  process.exitCode = 1;
}
await cluster.stop();
process.exit();
