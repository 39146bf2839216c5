// One seed: a user appends, removes, restores and takes snapshots while nodes and the master fail.
// No chunk that anything refers to may be lost, and once all is removed none may stay on any disk.
import { ok } from 'node:assert';
import { RandomUser } from '../storage/random-user.ts';
import { NamespaceCluster } from './namespace-cluster.ts';
import { ACTIONS } from './storage.ts';
import type { SimulatedNode } from './storage-node.ts';

const STEPS = 120;
const CALM_BEATS = 2400;
const FAULTS = ['crash', 'restart', 'partition', 'heal', 'loseMessages', 'rot', 'wipe', 'scrub'];
const DAY_MS = 24 * 3_600_000;

/** Throws if a rule is broken. Returns how many chunks were merged. */
export async function simulateNamespace(seed: number) {
  const simulation = new NamespaceCluster(seed);
  try {
    return await run(simulation, seed);
  } finally {
    simulation.close();
  }
}

async function run(simulation: NamespaceCluster, seed: number) {
  const { cluster } = simulation;
  const { network } = cluster;
  const user = new RandomUser(simulation.client, '/top', network.world.random);
  // For a user who deletes nothing for good, every backup must stay whole.
  user.isRash = seed % 2 === 0;
  const backedUp = new Set<string>();
  simulation.onBeat = () => {
    simulation.readChunks();
    for (const chunk of backedUp) ok(cluster.chunks.has(chunk), `a backup has lost ${chunk}`);
    for (const [likelihood, act] of FAULTS.map((name) => ACTIONS[name])) {
      if (!network.chance(likelihood)) continue;
      const node = network.pick([...cluster.nodes.values()]) as SimulatedNode;
      act(cluster, node, network.pick([...node.disk.keys()]) ?? 'none');
    }
    if (network.chance(0.02)) cluster.startMaster();
  };

  await user.start();
  for (let step = 0; step < STEPS; step++) {
    await user.step();
    await simulation.beat();
    if (step % 40 === 39) await user.check();
    if (user.isRash || !network.chance(0.04)) continue;
    for (const chunk of await simulation.backUp()) backedUp.add(chunk);
  }

  simulation.onBeat = () => {};
  network.isRough = false;
  for (const node of cluster.nodes.values())
    Object.assign(node, { isRunning: true, isCutOff: false });
  await converge(simulation);
  await user.finish();
  const count = (table: string) =>
    simulation.namenode.metadata.db
      .prepare(`SELECT count(*) FROM ${table}`)
      .pluck()
      .get() as number;
  const merged = count('merged');
  simulation.skippedMs += DAY_MS;
  await converge(simulation, () => cluster.chunks.size === 0 && count('inodes') === 3);
  ok(count('trash') === 0 && count('usage') === 4, 'rows are left over');
  return merged;
}

/** Until the disks hold just what the database wants, which `unrest` judges. */
async function converge(simulation: NamespaceCluster, isDone = () => true) {
  const { cluster } = simulation;
  for (let beat = 0; ; beat++) {
    if (beat % 20 === 0) for (const node of cluster.nodes.values()) node.scrub();
    await simulation.beat();
    const unrest = isDone() ? cluster.unrest() : 'something is kept for ever';
    if (!unrest) return;
    ok(beat < CALM_BEATS, `the cluster does not converge: ${unrest}`);
  }
}
