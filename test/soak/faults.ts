// The soak's faults. They come one at a time, and the next does not wait for the repairs.
import { setTimeout as sleep } from 'node:timers/promises';
import { corruptFile } from '../../cluster/local/faults.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { codeOf } from '../../protocol/errors.ts';
import { type TestCluster, until } from '../support/cluster.ts';
import { allCaughtUp } from './masters.ts';

export interface Target {
  cluster: TestCluster;
  nodes: string[];
  paths(): string[];
  random(): number;
}

export async function inflictFaults(
  { cluster, nodes, paths, random }: Target,
  isOver: () => boolean,
  onFault: (description: string) => void,
) {
  const { local, client } = cluster;
  const pick = <Item>(items: Item[]) => items[Math.floor(random() * items.length)];
  const awhile = () => sleep(random() ** 2 * 12_000);
  const kill = async (name: string) => {
    await local.kill(name);
    await awhile();
    await local.restart(name);
  };
  const pause = async (name: string) => {
    local.pause(name);
    await awhile();
    local.resume(name);
  };
  // Unlike fsck, this counts the chunks of snapshots and of the trash too.
  const isRepaired = async () => (await client.namenode('health', {})).underReplicated === 0;
  const hasThree = local.masterNames.length > 1;
  /** Of three, mostly the leader. */
  const master = async () => (random() < 0.6 ? local.resolve(MASTER) : pick(local.masterNames));
  const corrupted = new Set<string>();

  const faults: Record<string, (node: string) => Promise<unknown>> = {
    'node kills': kill,
    'node pauses': pause,
    'master kills': async () => kill(await master()),
    'master pauses': async () => pause(await master()),
    ...(hasThree && { 'master wipes': async () => local.wipe(await master()) }),
    async slowings(node) {
      await local.slow(node);
      await awhile();
      local.resume(node);
    },
    // With at most one replica of a chunk rotten, and three to begin with, one always remains.
    async wipes(node) {
      await until('all is repaired', isRepaired);
      await local.wipe(node);
    },
    async 'rounds of corruption'() {
      for (const path of paths()) {
        try {
          const [first] = (await client.open(path)).chunks;
          if (!first || corrupted.has(first.id)) continue;
          corrupted.add((await corruptFile(client, path, (node) => local.dirOf(node))).chunk);
        } catch (error) {
          // Its writer has just removed, emptied or replaced it.
          if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EINVAL') throw error;
        }
      }
    },
    async decommissionings(node) {
      await client.admin('decommission', { node });
      await awhile();
      await client.admin('decommission', { node, cancel: true });
      await client.admin('balance', { plan: true });
    },
  };

  // A client that has never reached the master does not wait for it, so let all connect first.
  await until('the jobs have begun', () => client.find('/soak-jobs'));
  const counts = new Map(Object.keys(faults).map((name) => [name, 0]));
  while (!isOver()) {
    const [name, node] = [pick(Object.keys(faults)), pick(nodes)];
    onFault(`${name} (${node})`);
    await faults[name](node);
    counts.set(name, (counts.get(name) ?? 0) + 1);
    if (hasThree) await allCaughtUp(local);
    await until('all nodes are up', async () => (await cluster.nodes()).every(({ isUp }) => isUp));
    await sleep(random() * 3000);
  }
  return [...counts].map(([name, count]) => `${count} ${name}`).join(', ');
}
