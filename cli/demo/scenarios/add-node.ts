import { counted } from '../../../base/units.ts';
import { failedCheck, holdersOnDisk } from '../checks.ts';
import { BOOK, type Scenario } from '../demo.ts';

export const addNode: Scenario = {
  summary: 'A node joins: balancing moves replicas to it, and no chunk is ever short of one',
  nodes: 3,
  async play(demo) {
    const { cluster, client } = demo;
    await demo.step('Store a text');
    await demo.store();
    await demo.draw();

    await demo.step('Add a node');
    const added = await cluster.addNode();
    await demo.say(`${added} would take new chunks at once, but old ones stay where they are.`);
    await demo.draw();

    await demo.step('Balance the nodes, as dfs balance does');
    await demo.say('A move is a copy, a check of the replicas that stay, and only then a removal.');
    await demo.until('no move is left to make', async () => {
      const { underReplicated } = await client.namenode('health', {});
      if (underReplicated > 0) throw failedCheck('a chunk was short of replicas during a move');
      return (await client.admin('balance', { plan: true })).pending === 0;
    });
    await demo.draw();

    await demo.step('Check the data');
    const { chunks, replication } = await client.open(BOOK);
    let held = 0;
    for (const { id } of chunks) held += (await holdersOnDisk(cluster, [added], id)).length;
    const share = (chunks.length * replication) / (addNode.nodes + 1);
    const finding = `disk of ${added} holds ${counted(held, 'replica')}, and an even share is ${share}`;
    // Balancing leaves each node within a chunk or so of its share.
    if (held < share - 2) throw failedCheck(`the ${finding}`);
    await demo.passed(`The ${finding}.`);
    await demo.checkFile();
  },
};
