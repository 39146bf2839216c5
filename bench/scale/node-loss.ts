import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../base/units.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import { GB, textFile } from '../harness/inputs.ts';
import type { ExtraRow } from '../harness/row.ts';
import { startCluster } from '../hyrax/cluster.ts';
import { tableOf, verdictOf } from '../report/markdown.ts';

const TARGET = 0.25;

export const nodeLoss: ExtraRow = {
  name: 'node-loss',
  summary: 'word count on four nodes, with and without kill -9 of one halfway through',
  async run({ scope, scale }) {
    const { dfs } = await startCluster(scope, { nodes: 4, slots: 1 });
    await dfs(scope, 'put', await textFile(GB * scale), '/text').text();
    const count = async (): Promise<JobStatus & { digest: string }> => {
      const paths = ['--input', '/text', '--output', '/counts', '--overwrite'];
      const status = await dfs(
        scope,
        'job',
        'submit',
        'wordcount',
        ...paths,
        '--reducers',
        '4',
        '--json',
      ).text();
      const hash = createHash('sha256');
      for await (const piece of dfs(scope, 'cat', '/counts/part-*').output()) hash.update(piece);
      return { ...(JSON.parse(status) as JobStatus), digest: hash.digest('hex') };
    };

    const healthy = await count();
    const kill = sleep(healthy.durationMs / 2).then(() =>
      dfs(scope, 'chaos', 'kill', 'node-2').text(),
    );
    const [wounded] = await Promise.all([count(), kill]);
    if (wounded.digest !== healthy.digest) throw new Error('the outputs differ');
    if (wounded.counters.rerunTasks === 0)
      throw new Error('the kill came too late to cost anything');

    const added = wounded.durationMs / healthy.durationMs - 1;
    const cells = [
      `Word count of ${scale} GB`,
      formatDuration(healthy.durationMs),
      formatDuration(wounded.durationMs),
      `${wounded.counters.rerunTasks} of ${wounded.counters.mapTasks + wounded.counters.reduceTasks}`,
      `${Math.round(added * 100)}%, ${verdictOf(added <= TARGET)}`,
    ];
    const columns = ['Work', 'Four nodes', 'One killed halfway', 'Tasks run again'];
    return tableOf([...columns, `Added (at most ${TARGET * 100}%)`], [cells]);
  },
};
