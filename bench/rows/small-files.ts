import { mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { mapConcurrently } from '../../base/concurrency.ts';
import { KiB } from '../../protocol/limits.ts';
import { medianSeconds } from '../harness/disk.ts';
import { Meter } from '../harness/meter.ts';
import { race } from '../harness/race.ts';
import type { Bench, Row } from '../harness/row.ts';
import { sharedStorage } from '../harness/storage.ts';
import { formatCount } from '../report/figures.ts';

const FOLDERS = 50;
const FILES_PER_FOLDER = 20;
const STATS_PER_FILE = 20;
const LISTS_PER_FOLDER = 100;
const AT_ONCE = 32;

type Counts = Record<'folders' | 'files' | 'stats' | 'lists', number>;

export const smallFiles: Row = {
  name: 'small-files',
  summary: 'create, stat and list small files, 32 at a time',
  run(bench) {
    const folders = Math.ceil(FOLDERS * bench.scale);
    const files = folders * FILES_PER_FOLDER;
    const [stats, lists] = [files * STATS_PER_FILE, folders * LISTS_PER_FOLDER];
    const works = [
      `Create ${formatCount(files)} small files`,
      `Stat, ${formatCount(stats)} calls`,
      `List, ${formatCount(lists)} calls`,
    ];
    return race(bench, {
      targets: { hdfs: 1 },
      expected: [files, stats * KiB, lists * FILES_PER_FOLDER].join(),
      async prepare(side) {
        const { client, daemons } = await sharedStorage(bench, side);
        const pids = [client.pid, ...daemons];
        let round = 0;
        const run = async (meter: Meter): Promise<string> => {
          const root = `/small-${round++}`;
          return [
            await meter.time(works[0], { pids }, () => client.ask('create', root, files, folders)),
            await meter.time(works[1], { pids }, () =>
              client.ask('stat', root, files, folders, stats),
            ),
            await meter.time(works[2], { pids }, () => client.ask('list', root, folders, lists)),
          ].join();
        };
        await run(new Meter(side));
        return run;
      },
      async floors() {
        const seconds = await onLocalDisk(bench, { folders, files, stats, lists });
        return Object.fromEntries(works.map((work, index) => [work, seconds[index]]));
      },
    });
  },
};

async function onLocalDisk(bench: Bench, counts: Counts): Promise<number[]> {
  const { folders, files, stats, lists } = counts;
  const content = Buffer.alloc(KiB, 'x');
  const repeat = (calls: number, call: (index: number) => Promise<unknown>): Promise<unknown> =>
    mapConcurrently([...Array(calls).keys()], AT_ONCE, call);
  const fileAt = (root: string, index: number): string => `${root}/${index % folders}/${index}`;
  const create = async (root: string): Promise<void> => {
    await repeat(folders, (index) => mkdir(join(root, String(index))));
    await repeat(files, (index) => writeFile(fileAt(root, index), content, { flush: true }));
  };
  const root = bench.scope.folder();
  await create(root);
  return [
    await medianSeconds(bench, create),
    await medianSeconds(bench, () => repeat(stats, (call) => stat(fileAt(root, call % files)))),
    await medianSeconds(bench, () => repeat(lists, (call) => readdir(`${root}/${call % folders}`))),
  ];
}
