// What three masters cost, and how long the loss of their leader holds things up.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../../base/concurrency.ts';
import { formatDuration } from '../../base/units.ts';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { Home } from '../../cluster/local/home.ts';
import { LocalCluster, MASTER } from '../../cluster/local/local-cluster.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import { GB, textFile } from '../harness/inputs.ts';
import { Program } from '../harness/program.ts';
import type { Bench, ExtraRow } from '../harness/row.ts';
import { startCluster } from '../hyrax/cluster.ts';
import { compile } from '../hyrax/project.ts';
import { formatCount } from '../report/figures.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';
import { contentOf, pathOf, plantFiles } from './planted-files.ts';

const KILLS = 20;
const TARGETS = { medianMs: 2000, worstMs: 4000, added: 0.1, create: 0.5, stat: 0.8 };
const SMALL = { files: 1000, folders: 50, stats: 20_000, rounds: 7 };
const PATIENCE_MS = 5 * 60_000;

export const failover: ExtraRow = {
  name: 'failover',
  summary: 'from kill -9 of the leader to the next acknowledged write',
  run: (bench) => timeFailovers(bench, 1),
};

export const failoverAtScale: ExtraRow = {
  name: 'failover-million-files',
  summary: 'the same with a million files',
  run: (bench) => timeFailovers(bench, Math.round(1e6 * bench.scale)),
};

export const failoverInJob: ExtraRow = {
  name: 'failover-in-job',
  summary: 'word count on three masters, with and without kill -9 of the leader halfway through',
  async run({ scope, scale }) {
    const { dfs, home } = await startCluster(scope, {
      masters: 3,
      nodes: 2,
      slots: 1,
      replication: 2,
    });
    await dfs(scope, 'put', await textFile(GB * scale), '/text/1').text();
    await dfs(scope, 'cp', '/text/1', '/text/2').text();
    const count = async (): Promise<JobStatus & { digest: string }> => {
      const flags = [
        '--input',
        '/text',
        '--output',
        '/counts',
        '--overwrite',
        '--reducers',
        '4',
        '--json',
      ];
      const status = await dfs(scope, 'job', 'submit', 'wordcount', ...flags).text();
      const hash = createHash('sha256');
      for await (const piece of dfs(scope, 'cat', '/counts/part-*').output()) hash.update(piece);
      return { ...(JSON.parse(status) as JobStatus), digest: hash.digest('hex') };
    };
    const logs = (): string[] =>
      new Home(home).masterDirs().map((dir) => readFileSync(join(dir, 'hyrax.log'), 'utf8'));
    const elections = (): number => logs().join().split('"event":"elected"').length - 1;

    const healthy = await count();
    const needless = elections() - 1;
    const kill = sleep(healthy.durationMs / 2).then(() =>
      dfs(scope, 'chaos', 'kill', MASTER).text(),
    );
    const [wounded] = await Promise.all([count(), kill]);
    if (wounded.digest !== healthy.digest) throw new Error('the outputs differ');
    if (wounded.warnings.length === 0) throw new Error('the kill came too late to cost anything');
    const added = wounded.durationMs / healthy.durationMs - 1;
    const columns = [
      'Work',
      'No failure',
      'Leader killed halfway',
      'Added (at most 10%)',
      'Elections under load',
    ];
    const times = [healthy, wounded].map(({ durationMs }) => formatDuration(durationMs));
    const verdict = `${Math.round(added * 100)}%, ${verdictOf(added <= TARGETS.added)}`;
    return tableOf(columns, [
      [`Word count of ${2 * scale} GB`, ...times, verdict, String(needless)],
    ]);
  },
};

export const smallFilesOnThree: ExtraRow = {
  name: 'small-files-three-masters',
  summary: 'create and stat small files, with three masters and with one',
  async run({ scope }) {
    const { files, folders, stats, rounds } = SMALL;
    const sides = [];
    for (const masters of [1, 3]) {
      const { home } = await startCluster(scope, { masters, nodes: 3, replication: 3 });
      const client = new Program(scope, await compile(scope, 'driver', home));
      sides.push({ client, create: [] as number[], stat: [] as number[] });
    }
    // The first round only warms the processes up.
    for (let round = 0; round <= rounds; round++) {
      for (const { client, create, stat } of sides) {
        const root = `/small-${round}`;
        create.push(await timed(() => client.ask('create', root, files, folders)));
        stat.push(await timed(() => client.ask('stat', root, files, folders, stats)));
      }
    }
    const [one, three] = sides;
    const rows = (['create', 'stat'] as const).map((work) => {
      const [alone, replicated] = [one, three].map((side) => median(side[work].slice(1)));
      const what =
        work === 'create'
          ? `Create ${formatCount(files)} small files`
          : `Stat, ${formatCount(stats)} calls`;
      const verdict = verdictOf(alone / replicated >= TARGETS[work]);
      return [
        what,
        formatDuration(alone),
        formatDuration(replicated),
        `${(alone / replicated).toFixed(2)}x`,
        `${TARGETS[work]}x, ${verdict}`,
      ];
    });
    return tableOf(['Work', 'One master', 'Three', 'Rate', 'Target'], rows);
  },
};

async function timeFailovers({ scope }: Bench, count: number): Promise<string> {
  const cluster = await LocalCluster.temporary({ nodes: 3 });
  scope.defer(() => cluster.stop());
  await plantFiles(cluster, count);
  await new LocalCluster(cluster.home).stop();
  await cluster.start({ masters: 3 });
  const client = new Client(cluster.endpoint);
  const fs = fileSystemOf(client);
  const times: number[] = [];
  for (let kill = 0; kill < KILLS; kill++) {
    await followersReady(client);
    const { master } = await client.namenode('cluster', {});
    const name = await cluster.resolve(MASTER);
    times.push(
      await timed(() => {
        process.kill(master.pid, 'SIGKILL');
        return fs.writeFile(`/after-${kill}`, 'x');
      }),
    );
    const sample = Math.floor(Math.random() * count);
    if (!(await fs.readFile(pathOf(sample))).equals(contentOf(sample)))
      throw new Error('a file came back wrong');
    await cluster.restart(name);
  }
  const cell = (ms: number, target: number): string =>
    `${formatDuration(ms)}, ${verdictOf(ms < target)}`;
  const cells = [cell(median(times), TARGETS.medianMs), cell(Math.max(...times), TARGETS.worstMs)];
  return tableOf(
    ['Files', 'Median (under 2 s)', `Worst of ${KILLS} (under 4 s)`],
    [[formatCount(count), ...cells]],
  );
}

async function followersReady(client: Client): Promise<void> {
  for (const { url, role } of (await client.namenode('cluster', {})).masters) {
    const isReady = async (): Promise<boolean> => {
      await sleep(100);
      return (await (await fetch(`${url}/health/ready`)).text()).includes('is a follower');
    };
    if (role !== 'leader' && !(await eventually(isReady, PATIENCE_MS)))
      throw new Error(`${url} never catches up`);
  }
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}
