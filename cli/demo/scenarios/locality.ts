import { formatSize } from '../../../base/units.ts';
import type { JobStatus } from '../../../protocol/jobs.ts';
import { failedCheck, holdersOnDisk } from '../checks.ts';
import { BOOK, type Demo, type Scenario } from '../demo.ts';

const CROWDED = '/crowded.txt';

export const locality: Scenario = {
  summary: 'Tasks go to their chunks; when one node has them all, chunks cross the network',
  nodes: 4,
  async play(demo) {
    await demo.step('Store a text on all nodes, and count its words');
    await demo.store();
    await demo.draw();
    const spread = await count(demo, BOOK);

    await demo.step('Store it on one node only, and count again');
    await demo.store(CROWDED, { replication: 1, near: 'node-1' });
    await demo.draw(CROWDED);
    await demo.say('Idle nodes leave the tasks to node-1 for a moment, and then take some.');
    const crowded = await count(demo, CROWDED);

    await demo.step('Check the results');
    await checkClaims(demo, BOOK, spread);
    await checkClaims(demo, CROWDED, crowded);
    await demo.passed(
      'Each task that was called local, and no other, ran on a disk with its chunk.',
    );
    if (crowded.counters.dataLocalMapTasks >= spread.counters.dataLocalMapTasks) {
      throw failedCheck('spreading the chunks made no more tasks local');
    }
    await demo.checkCounts(spread);
    await demo.checkCounts(crowded);
  },
};

async function count(demo: Demo, path: string): Promise<JobStatus> {
  const status = await demo.finish(await demo.startCount(path));
  const { mapTasks, dataLocalMapTasks, localBytes, remoteBytes } = status.counters;
  await demo.say(
    `${dataLocalMapTasks} of ${mapTasks} map tasks ran where their chunk is: ${formatSize(localBytes)} came from local disks, ${formatSize(remoteBytes)} over the network.`,
  );
  return status;
}

/** Here map task n reads chunk n. */
async function checkClaims(demo: Demo, path: string, { stages }: JobStatus): Promise<void> {
  const { chunks } = await demo.client.open(path);
  for (const [task, { id }] of chunks.entries()) {
    const attempts = stages[0].attempts?.[task];
    if (!attempts) throw failedCheck(`chunk ${task} of ${path} had no task`);
    for (const { node, local } of attempts) {
      const isThere = (await holdersOnDisk(demo.cluster, [node], id)).length > 0;
      if (isThere === local) continue;
      throw failedCheck(
        `map task ${task} was wrongly called ${local ? 'local' : 'remote'} on ${node}`,
      );
    }
  }
}
