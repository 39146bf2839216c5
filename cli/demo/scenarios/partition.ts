import { lastOccupant, type Occupant, occupantOf } from '../../../cluster/folder-lock.ts';
import { Relay } from '../../../cluster/local/relay.ts';
import { isWhole } from '../../tour/steps.ts';
import { failedCheck } from '../checks.ts';
import type { Demo, Scenario } from '../demo.ts';

export const partition: Scenario = {
  summary: 'A running node is cut off: the rest carry on, and take it back afterwards',
  nodes: 3,
  async play(demo) {
    const masterPort = Number(new URL(demo.cluster.endpoint.url).port);
    const newestNodePort = (): number =>
      lastOccupant(demo.cluster.home.nodeDirs().at(-1) as string)?.port ?? 0;
    const relays = await Promise.all([Relay.to(() => masterPort), Relay.to(newestNodePort)]);
    try {
      await cutAndMend(demo, relays);
    } finally {
      for (const relay of relays) relay.close();
    }
  },
};

async function cutAndMend(demo: Demo, [toMaster, toNode]: Relay[]): Promise<void> {
  const { cluster, client } = demo;
  await demo.step('Add a node behind a switch, and store a text');
  const far = await cluster.addNode({ masterUrl: toMaster.url, advertise: toNode.url });
  const { pid } = occupantOf(cluster.dirOf(far)) as Occupant;
  await demo.say(`Relays carry ${far}'s link to the master, and all that others send to it.`);
  await demo.store();
  await demo.draw();

  await demo.step(`Count its words, and cut ${far} off meanwhile`);
  const job = await demo.startCount();
  const { progress } = await demo.busyNode(job, far);
  for (const relay of [toMaster, toNode]) relay.cut();
  await demo.say(`The relays now drop every byte and close nothing, with ${progress}.`);
  const status = await demo.finish(job);
  await demo.healed();
  await demo.say(`${far} still runs, as process ${pid}. The master cannot tell that from death.`);
  await demo.draw();

  await demo.step('Mend the cut');
  for (const relay of [toMaster, toNode]) relay.mend();
  await demo.until(`${far} is back, and the excess replicas are gone`, async () => {
    const { nodes } = await client.namenode('cluster', {});
    return nodes.every(({ isUp }) => isUp) && isWhole(client);
  });
  await demo.draw();

  await demo.step('Check the result and the data');
  if (occupantOf(cluster.dirOf(far))?.pid !== pid) throw failedCheck(`${far} did not keep running`);
  await demo.passed(`${far} was the same process throughout.`);
  await demo.checkCounts(status);
  await demo.checkFile();
}
