import { counted } from '../../../base/units.ts';
import { failedCheck } from '../checks.ts';
import type { Scenario } from '../demo.ts';

export const killNode: Scenario = {
  summary: 'A node dies in mid-job: its tasks run again, and its chunks are copied',
  nodes: 4,
  async play(demo) {
    await demo.step('Store a text');
    await demo.store();
    await demo.draw();

    await demo.step('Count its words, and kill a node meanwhile');
    const job = await demo.startCount();
    const { node, progress } = await demo.busyNode(job);
    await demo.say(`kill -9 ${node}, with ${progress}. What its maps wrote is lost with it.`);
    await demo.cluster.kill(node);
    const status = await demo.finish(job);
    await demo.healed();
    await demo.draw();

    await demo.step('Check the result and the data');
    const { rerunTasks } = status.counters;
    if (rerunTasks === 0) throw failedCheck('no task ran again');
    await demo.passed(`${counted(rerunTasks, 'task')} ran again.`);
    await demo.checkCounts(status);
    await demo.checkFile();
  },
};
