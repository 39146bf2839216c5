// A file of many one-line appends, once its chunks are merged, beside the same bytes put once.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../../base/concurrency.ts';
import { formatSize } from '../../base/units.ts';
import { Client } from '../../client/client.ts';
import { fileSystemOf } from '../../client/file-system.ts';
import { secondsOf } from '../harness/meter.ts';
import { Program } from '../harness/program.ts';
import type { ExtraRow } from '../harness/row.ts';
import { startCluster } from '../hyrax/cluster.ts';
import { compile } from '../hyrax/project.ts';
import { formatCount, formatSeconds, median } from '../report/figures.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';

const APPENDS = 20_000;
const TARGETS = { chunks: 50, ratio: 2 };
/** The cluster has settled once no node's count of replicas has changed for this long. */
const QUIET_MS = 3000;
const PATIENCE_MS = 10 * 60_000;
/** The work is short, so each run does it this often. */
const ROUNDS = 5;
const PATHS = ['/appended', '/whole'];

export const appends: ExtraRow = {
  name: 'appends',
  summary: 'the chunks and the reading of a file of 20,000 one-line appends',
  async run({ scope, scale, runs }) {
    const { home, endpoint, dfs } = await startCluster(scope, { nodes: 3, replication: 3 });
    const client = new Client(endpoint);
    const fs = fileSystemOf(client);
    const lines = Array.from(
      { length: Math.ceil(APPENDS * scale) },
      (_, index) => `event ${index} of user${index % 10}\n`,
    );
    const text = lines.join('');
    const appending = await secondsOf(async () => {
      for (const line of lines) await fs.appendFile(PATHS[0], line);
    });
    const settling = (await secondsOf(() => settled(client))) - QUIET_MS / 1000;
    const { chunks } = await client.open(PATHS[0]);
    const disks = (await client.namenode('cluster', {})).nodes.map(({ dir }) => replicasIn(dir));
    await fs.writeFile(PATHS[1], text);

    const driver = new Program(scope, await compile(scope, 'driver', home));
    const cat = await compare(runs, async (path) => {
      if ((await dfs(scope, 'cat', path).text()) !== text) throw new Error(`${path} is misread`);
    });
    let outputs = 0;
    const count = await compare(runs, (path) =>
      driver.ask('word-count', path, `/out/${outputs++}`),
    );
    const counted = [0, 1].map((index) => dfs(scope, 'cat', `/out/${index}/part-*`).text());
    const [ours, wholes] = (await Promise.all(counted)).map((one) => one.split('\n').sort().join());
    if (ours !== wholes) throw new Error('the word counts differ');

    const chunkTarget = `under ${TARGETS.chunks}, ${verdictOf(chunks.length < TARGETS.chunks)}`;
    const what = `${formatCount(lines.length)} appends, ${formatSize(text.length)} in all`;
    return tableOf(
      ['', 'Measured', 'Target'],
      [
        [`${what}, one after another`, formatSeconds(appending), ''],
        ['Then until it has settled', formatSeconds(settling), ''],
        ['Chunks', formatCount(chunks.length), chunkTarget],
        ["On each node's disk", disks.join('; '), ''],
        ['`dfs cat`, beside the same bytes put once', ...cat],
        ['Word count, beside the same bytes put once', ...count],
      ],
    );
  },
};

async function settled(client: Client): Promise<void> {
  let last = { counts: '', sinceMs: 0 };
  const isQuiet = async (): Promise<boolean> => {
    const { nodes } = await client.namenode('cluster', {});
    const counts = nodes.map(({ replicas }) => replicas).join();
    if (counts !== last.counts) last = { counts, sinceMs: performance.now() };
    return performance.now() - last.sinceMs >= QUIET_MS;
  };
  if (!(await eventually(isQuiet, PATIENCE_MS))) throw new Error('the merging never ends');
}

function replicasIn(nodeDir: string): string {
  const folder = join(nodeDir, 'chunks');
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => statSync(join(folder, name)))
    .filter((stats) => stats.isFile());
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  return `${formatSize(bytes)} in ${formatCount(files.length)} files`;
}

/** Does some work on both files in turn, at first untimed. Returns the cells of its row. */
async function compare(runs: number, work: (path: string) => Promise<unknown>): Promise<string[]> {
  const seconds: number[][] = [[], []];
  for (let round = 0; round < (1 + runs) * ROUNDS; round++) {
    for (const [side, path] of PATHS.entries())
      seconds[side].push(await secondsOf(() => work(path)));
  }
  const [appended, whole] = seconds.map((all) => median(all.slice(ROUNDS)));
  const ratio = appended / whole;
  return [
    `${formatSeconds(appended)} and ${formatSeconds(whole)}: ${ratio.toFixed(2)}x`,
    `at most ${TARGETS.ratio}x, ${verdictOf(ratio <= TARGETS.ratio)}`,
  ];
}
