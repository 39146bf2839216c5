import { Program } from '../harness/program.ts';
import type { ExtraRow } from '../harness/row.ts';
import { startCluster } from '../hyrax/cluster.ts';
import { compile } from '../hyrax/project.ts';
import { formatCount, formatSeconds, median } from '../report/figures.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';

const STRINGS = 1_000_000;
const TASKS = 40;

export const capturedSet: ExtraRow = {
  name: 'captured-set',
  summary: 'what a captured set of a million strings adds to a task, beside decoding it once',
  async run({ scope, scale, runs }) {
    const { home } = await startCluster(scope, { nodes: 1, slots: 1, replication: 1 });
    const driver = new Program(scope, await compile(scope, 'captured-set', home));
    const strings = Math.ceil(STRINGS * scale);
    for (const size of [1, strings]) await driver.ask('prepare', size, TASKS);

    const secondsPerTask = async (size: number): Promise<number> => {
      const start = performance.now();
      const count = Number(await driver.ask('count', size));
      if (count !== TASKS) throw new Error(`${count} of ${TASKS} tasks found their string`);
      return (performance.now() - start) / 1000 / TASKS;
    };
    const added: number[] = [];
    const decoding: number[] = [];
    for (let run = 0; run < runs; run++) {
      added.push((await secondsPerTask(strings)) - (await secondsPerTask(1)));
      decoding.push(Number(await driver.ask('decode')));
    }

    const ratio = median(added) / median(decoding);
    const cells = [
      `A captured set of ${formatCount(strings)} strings`,
      formatSeconds(median(added)),
      formatSeconds(median(decoding)),
      `${ratio.toFixed(2)}, ${verdictOf(ratio <= 1)}`,
    ];
    return tableOf(['Work', 'Added to a task', 'One decoding', 'Ratio (at most 1)'], [cells]);
  },
};
