// The faults. Each strikes one master, lasts for a while, and is undone.
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { until } from '../support/cluster.ts';
import { type Cluster, SIDES } from './cluster.ts';
import type { History } from './history.ts';

/** `last` waits for as long as the fault should last. */
type Fault = (cluster: Cluster, side: number, last: () => Promise<void>) => Promise<void>;

const others = ({ masters }: Cluster, side: number) => masters.filter((_, at) => at !== side);

const FAULTS: Record<string, Fault> = {
  async kill(cluster, side, last) {
    await cluster.kill(side);
    await last();
    cluster.startMaster(side);
  },
  async 'kill all'(cluster) {
    await Promise.all(SIDES.map((side) => cluster.kill(side)));
    for (const side of SIDES) cluster.startMaster(side);
  },
  async wipe(cluster, side, last) {
    await cluster.wipe(side);
    await last();
    cluster.startMaster(side);
  },
  async freeze(cluster, side, last) {
    cluster.signal(side, 'SIGSTOP');
    await last();
    cluster.signal(side, 'SIGCONT');
  },
  async isolate(cluster, side, last) {
    await cluster.isolate(side);
    await last();
  },
  async 'freeze, and wake isolated'(cluster, side, last) {
    cluster.signal(side, 'SIGSTOP');
    await cluster.isolate(side);
    await last();
    cluster.signal(side, 'SIGCONT');
    await sleep(1500);
  },
  async 'drop what it sends to masters'(cluster, side, last) {
    await cluster.cut([cluster.masters[side]], others(cluster, side));
    await last();
  },
  async 'drop what masters send to it'(cluster, side, last) {
    await cluster.cut(others(cluster, side), [cluster.masters[side]]);
    await last();
  },
};

/**
 * Deals every fault to the leader, in an order that follows from the seed, and then goes on with any
 * master until `forMs` have passed. Returns the faults' names.
 */
export async function runNemesis(
  cluster: Cluster,
  history: History,
  seed: number,
  forMs: number,
): Promise<string[]> {
  const random = seededRandom(seed, 0);
  const below = (limit: number): number => Math.floor(random() * limit);
  const names = Object.keys(FAULTS);
  const unused = [...names];
  const dealt: string[] = [];
  for (const endMs = Date.now() + forMs; unused.length > 0 || Date.now() < endMs; ) {
    await changesAreMade(history);
    const leader = await cluster.leader();
    const side = unused.length > 0 || random() < 0.7 ? leader : (leader + 1 + below(2)) % 3;
    // A brief fault ends in the midst of the election that it causes.
    const briefMs = unused.length === 0 && random() < 0.4 ? below(2000) : undefined;
    const [name = names[below(names.length)]] = unused.splice(below(unused.length), 1);
    await FAULTS[name](cluster, side, async () => {
      if (briefMs !== undefined) return sleep(briefMs);
      if (side === leader) await cluster.leader(side);
      await changesAreMade(history);
    });
    await cluster.heal();
    for (const each of SIDES) await cluster.caughtUp(each);
    dealt.push(name);
  }
  return dealt;
}

/** Waits until some changes that begin from now on have been acknowledged. */
async function changesAreMade({ calls }: History): Promise<void> {
  const from = calls.length;
  await until(
    'changes are made',
    () => calls.slice(from).filter(({ outcome }) => outcome === 'ok').length >= 20,
  );
}
