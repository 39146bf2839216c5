// `npm start`: stores a text, counts its words while a node is killed, and checks the result.
import { writeFile } from 'node:fs/promises';
import { extname, join, resolve } from 'node:path';
import { eventually } from '../../base/concurrency.ts';
import { counted, formatSize } from '../../base/units.ts';
import { Client } from '../../client/client.ts';
import { localTree } from '../../client/paths/local-tree.ts';
import { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { Application } from '../../mapreduce/driver/application.ts';
import { jobError } from '../../mapreduce/driver/failure.ts';
import { compileJob } from '../../mapreduce/jobs/job-file.ts';
import { submitJob } from '../../mapreduce/jobs/submit.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import { DEFAULT_CHUNK_BYTES, KiB, MiB } from '../../protocol/limits.ts';
import { progressOf, summaryOf } from '../jobs/job-report.ts';
import { print, reportError, table, undoOnInterrupt, warn } from '../output.ts';
import { ProgressLine } from '../progress.ts';
import { countPlainly } from './plain-count.ts';
import { busyNode, checkCounts, isWhole, readCounts, storeFile } from './steps.ts';
import { zipfText } from './zipf-text.ts';

const NODES = 4;
const CHUNKS = 16;
const GENERATED = { bytes: 24 * MiB, vocabulary: 50_000, seed: 1 };
/** A smaller text is counted so quickly that the kill cannot wait for a task to finish. */
const SLOW_ENOUGH_BYTES = 8 * MiB;
const HEAL_MS = 10 * 60_000;

async function tour(cluster: LocalCluster, given: string | undefined): Promise<void> {
  const client = new Client(cluster.endpoint);
  const file = given ?? join(cluster.home.dir, 'generated.txt');
  if (!given) {
    await writeFile(file, zipfText(GENERATED));
    print('Generated a text of made-up words. To use your own: npm start -- FILE');
  }
  const input = `/books/text${extname(file)}`;
  const size = await store(client, file, input);

  print('\nCounting its words, and killing a node meanwhile.');
  const application = await Application.open(client);
  const target = { on: 'cluster', path: '/counts', overwrite: false } as const;
  const id = await submitJob(application, await compileJob('wordcount', new Map()), {
    inputs: [input],
    target,
  });
  const victim = await busyNode(application, id, { hasFinishedOne: size >= SLOW_ENOUGH_BYTES });
  if (victim) await cluster.kill(victim.node);
  print(
    victim
      ? `  kill -9 ${victim.node}, with ${victim.progress}`
      : '  The job ended before a node could be killed.',
  );
  const line = new ProgressLine();
  const { status } = await application.watch(id, { progress: (now) => line.show(progressOf(now)) });
  line.clear();
  if (status.state !== 'succeeded') throw jobError(status);
  for (const { message } of status.warnings) warn(message);
  tellReruns(await application.scheduler('jobStatus', { id }));
  print(`\n${summaryOf(status)}`);

  const counts = await readCounts(client, target.path);
  const top = [...counts].sort((a, b) => b[1] - a[1]).slice(0, 10);
  print(
    `\nTop words\n${table(
      top.map(([word, count]) => [`  ${word}`, count.toLocaleString('en-US')]),
      [1],
    )}\n`,
  );
  print(checkCounts(counts, await countPlainly(file)));

  if (!(await eventually(() => isWhole(client), HEAL_MS)))
    throw new HyraxError('EIO', 'the lost replicas were not made again');
  print(`Every chunk has 3 replicas again, on the ${NODES - 1} nodes that are left.`);
}

async function store(client: Client, file: string, path: string): Promise<number> {
  const size = (await localTree.find(file))?.size ?? 0;
  const chunkSize = Math.min(DEFAULT_CHUNK_BYTES, Math.ceil(size / CHUNKS / KiB) * KiB);
  const content = await storeFile(client, file, path, { chunkSize });
  print(
    `Stored ${formatSize(size)} of text as ${counted(content.chunks.length, 'chunk')}, each on 3 nodes.`,
  );
  return size;
}

function tellReruns({ stages }: JobStatus): void {
  for (const { role, attempts = [] } of stages) {
    for (const [task, tries] of attempts.entries()) {
      for (const { node, reason } of tries) {
        if (reason) print(`  ${role} task ${task} ran again on ${node}, because ${reason}`);
      }
    }
  }
}

try {
  // npm runs scripts in the package's folder, and says where the user was.
  const file = process.argv[2] && resolve(process.env.INIT_CWD ?? '.', process.argv[2]);
  const entry = file ? await localTree.find(file) : undefined;
  if (file && (entry?.type !== 'file' || entry.size === 0)) {
    const cause = !entry ? 'does not exist' : entry.type === 'file' ? 'is empty' : 'is a folder';
    throw new HyraxError(
      'EINVAL',
      `${file} ${cause}. Name a text file, or none to have one generated`,
    );
  }
  const cluster = await LocalCluster.temporary({ nodes: NODES, slots: 1, deadAfterMs: 3000 });
  print(`Started a temporary cluster: a master and ${NODES} nodes, at ${cluster.endpoint.url}.`);
  const stop = (): Promise<unknown> => cluster.stop();
  await undoOnInterrupt(stop, () => tour(cluster, file || undefined)).finally(stop);
  print('Stopped the cluster, and removed its data. The README shows how to keep one running.');
} catch (error) {
  reportError('hyrax', error);
}
