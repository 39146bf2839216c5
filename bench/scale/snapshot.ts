// What a snapshot of many files costs, and how long it makes other requests wait.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../base/disk/sqlite.ts';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { DATABASE_FILE } from '../../namenode/metadata/schema.ts';
import { GARBAGE } from '../../namenode/namespace/inodes.ts';
import { secondsOf } from '../harness/meter.ts';
import type { ExtraRow } from '../harness/row.ts';
import { formatCount, formatSeconds, median } from '../report/figures.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';
import { contentOf, pathOf, plantFiles } from './planted-files.ts';

const FILES = 100_000;
const TARGET_SECONDS = 0.1;
const IDLE_MS = 3000;
const POLL_MS = 50;
const path = '/files';

/** How long some work took, and the slowest stat and write meanwhile, in seconds. */
type Timing = Record<'work' | 'stat' | 'write', number>;

export const snapshot: ExtraRow = {
  name: 'snapshot',
  summary: 'a snapshot of 100,000 files, and the longest wait of other requests',
  async run({ scope, scale, runs }) {
    const count = Math.ceil(FILES * scale);
    const cluster = await LocalCluster.temporary({ nodes: 3 });
    scope.defer(() => cluster.stop());
    await plantFiles(cluster, count);
    const client = new Client(cluster.endpoint);
    await client.namenode('allowSnapshots', { path, allow: true });

    const steps: Record<string, (name: string) => Promise<unknown>> = {
      Nothing: () => sleep(IDLE_MS),
      [`A snapshot of ${formatCount(count)} files`]: (name) =>
        client.namenode('createSnapshot', { path, name }),
      'Its diff with the folder': async (from) => {
        await client.namenode('snapshotDiff', { path, from, to: '' });
        const last = pathOf(count - 1).replace(path, `${path}/.snapshot/${from}`);
        const content = await fileSystemOf(client).readFile(last);
        if (!content.equals(contentOf(count - 1))) throw new Error(`${last} is misread`);
      },
      'Its deletion, until its last row is gone': async (name) => {
        await client.namenode('deleteSnapshot', { path, name });
        await collected(cluster);
      },
    };
    const timings = Object.keys(steps).map((): Timing[] => []);
    await beside(client, () => sleep(IDLE_MS));
    for (let run = 0; run < runs; run++) {
      for (const [index, step] of Object.values(steps).entries()) {
        timings[index].push(await beside(client, () => step(`s${run}`)));
      }
    }
    const rows = Object.keys(steps).map((what, index) => {
      const all = (name: keyof Timing): number[] => timings[index].map((timing) => timing[name]);
      const waits = [Math.max(...all('stat')), Math.max(...all('write'))];
      const verdict = verdictOf(Math.max(...waits) <= TARGET_SECONDS);
      return [what, ...[median(all('work')), ...waits].map(formatSeconds), verdict];
    });
    return tableOf(['Work', 'Takes', 'Slowest stat', 'Slowest write', 'At most 100 ms'], rows);
  },
};

/** No call tells when the master has deleted the rows of a tree, so this looks in its database. */
async function collected({ home }: LocalCluster): Promise<void> {
  const db = connect(join(home.masterDir, DATABASE_FILE), { readonly: true });
  const garbage = db.prepare('SELECT 1 FROM inodes WHERE parent = ?');
  while (garbage.get(GARBAGE)) await sleep(POLL_MS);
  db.close();
}

/** Does some work while one loop stats a file and another writes small files, both in that tree. */
async function beside(client: Client, work: () => Promise<unknown>): Promise<Timing> {
  const fs = fileSystemOf(client);
  let isOver = false;
  const slowest = async (request: (round: number) => Promise<unknown>): Promise<number> => {
    let most = 0;
    for (let round = 0; !isOver; round++)
      most = Math.max(most, await secondsOf(() => request(round)));
    return most;
  };
  const [seconds, stat, write] = await Promise.all([
    secondsOf(work).finally(() => {
      isOver = true;
    }),
    slowest(() => fs.stat(pathOf(0))),
    slowest((round) => fs.writeFile(`${path}/written/${round % 100}`, 'a small file')),
  ]);
  return { work: seconds, stat, write };
}
