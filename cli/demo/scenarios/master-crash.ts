import { MASTER } from '../../../cluster/local/local-cluster.ts';
import { checkTasksKept, failedCheck } from '../checks.ts';
import type { Scenario } from '../demo.ts';

const RENAMED = { from: '/draft.txt', to: '/final.txt' };

export const masterCrash: Scenario = {
  summary: 'The master dies in mid-job: it comes back with every file, and the job goes on',
  nodes: 4,
  deadAfterMs: 60_000,
  async play(demo) {
    const { cluster } = demo;
    await demo.step('Store a text, twice');
    await demo.store();
    await demo.store(RENAMED.from);
    await demo.draw();

    await demo.step('Count its words, and kill the master meanwhile');
    const job = await demo.startCount();
    const { progress } = await demo.busyNode(job);
    const before = await demo.status(job);
    await demo.say(
      `Rename ${RENAMED.from} to ${RENAMED.to}, and at once kill -9 the master, with ${progress}.`,
    );
    await demo.client.namenode('rename', RENAMED);
    await cluster.kill(MASTER);
    await demo.say(
      'The nodes keep their chunks and what their tasks wrote, and call it until it answers.',
    );

    await demo.step('Start the master again');
    await cluster.restart(MASTER);
    const status = await demo.finish(job);
    await demo.say(
      'The master had stored the names and the job. Where the replicas are, the nodes told it:',
    );
    await demo.draw();

    await demo.step('Check the result and the data');
    if (!demo.hasHeard((event) => event.kind === 'jobStarted' && event.isResumed)) {
      throw failedCheck('the new master did not take up the job');
    }
    await demo.passed(checkTasksKept(before, status));
    await demo.checkCounts(status);
    await demo.checkFile();
    await demo.checkFile(RENAMED.to);
  },
};
