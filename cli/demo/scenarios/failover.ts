import { readFile } from 'node:fs/promises';
import { MASTER } from '../../../cluster/local/local-cluster.ts';
import type { MasterStatus } from '../../../protocol/masters.ts';
import { isWhole } from '../../tour/steps.ts';
import { checkTasksKept, failedCheck } from '../checks.ts';
import { CHUNK_BYTES, type Demo, type Scenario } from '../demo.ts';

const COPY = '/copy.txt';

export const failover: Scenario = {
  summary: 'The leader of three masters dies: another takes over, and a write and a job go on',
  nodes: 4,
  masters: 3,
  deadAfterMs: 60_000,
  async play(demo) {
    const { cluster, client } = demo;
    await demo.step('Store a text');
    await demo.store();
    await sayRoles(demo);
    await demo.draw();

    await demo.step('Count its words and write a copy, and kill the leader meanwhile');
    const text = await readFile(demo.original);
    const half = Math.floor(text.length / 2);
    const leader = await cluster.resolve(MASTER);
    const upload = client.upload();
    const layout = await client.layout({ chunkSize: CHUNK_BYTES });
    const job = await demo.startCount();
    let before = await demo.status(job);
    async function* withKillHalfway(): AsyncGenerator<Buffer> {
      yield text.subarray(0, half);
      const { progress } = await demo.busyNode(job);
      before = await demo.status(job);
      await demo.say(`kill -9 ${leader}, the leader, with ${progress} and half of ${COPY} sent.`);
      await cluster.kill(leader);
      yield text.subarray(half);
    }
    const content = await upload.write(withKillHalfway(), layout);
    await upload.commit([{ path: COPY, ...content }], { mode: 'create', release: true });
    await demo.say(`${COPY} is written. Its writer found the new leader, and saw no error.`);
    const status = await demo.finish(job);
    await sayRoles(demo);
    await demo.until('the leader knows of every replica', () => isWhole(client));
    await demo.draw(COPY);

    await demo.step(`Start ${leader} again`);
    await cluster.restart(leader);
    const roleOfOld = async (): Promise<string | undefined> =>
      (await mastersOf(demo)).find(({ id }) => id === leader)?.role;
    await demo.until(`${leader} is back`, async () => (await roleOfOld()) !== 'down');
    await sayRoles(demo);

    await demo.step('Check the result and the data');
    if ((await roleOfOld()) !== 'follower') throw failedCheck(`${leader} is not a follower`);
    await demo.passed(`${leader} is back as a follower.`);
    await demo.passed(checkTasksKept(before, status));
    await demo.checkCounts(status);
    await demo.checkFile(COPY);
  },
};

async function mastersOf({ client }: Demo): Promise<MasterStatus[]> {
  return (await client.namenode('cluster', {})).masters;
}

async function sayRoles(demo: Demo): Promise<void> {
  const roles = (await mastersOf(demo)).map(({ id, role }) => `${id} ${role}`);
  await demo.say(`The masters: ${roles.join(', ')}.`);
}
