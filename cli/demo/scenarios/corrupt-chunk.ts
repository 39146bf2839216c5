import { counted } from '../../../base/units.ts';
import { corruptFile } from '../../../cluster/local/faults.ts';
import { checkBytes } from '../checks.ts';
import { BOOK, type Scenario } from '../demo.ts';

export const corruptChunk: Scenario = {
  summary: 'A bit flips on a disk: no reader gets it, and the replica is replaced',
  nodes: 4,
  async play(demo) {
    const { cluster, client } = demo;
    await demo.step('Store a text');
    await demo.store();
    await demo.draw();

    await demo.step('Flip a bit in one replica, and read the file');
    const damage = await corruptFile(client, BOOK, (id) => cluster.dirOf(id));
    await demo.say(`Flipped a bit in chunk 0 on the disk of ${damage.node}, and told nobody.`);
    await demo.draw(BOOK, damage);
    await demo.say(
      'A reader picks a replica by chance, so it may take a few reads to meet this one.',
    );
    let reads = 0;
    await demo.until('the damage is found', async () => {
      await checkBytes(client, BOOK, demo.original);
      reads++;
      return demo.hasHeard(({ kind }) => kind === 'corrupt');
    });
    await demo.healed();
    await demo.draw();

    await demo.step('Check the data');
    await demo.passed(`The bytes were right in ${counted(reads, 'read')} out of ${reads}.`);
    await demo.checkFile();
  },
};
