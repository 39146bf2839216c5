// One seed: a stormy spell of writes and faults, then calm, in which the cluster must converge.
import { ok } from 'node:assert';
import type { Datanodes } from '../../namenode/replicas/datanodes.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { SimulatedCluster } from './storage-cluster.ts';
import type { SimulatedNode } from './storage-node.ts';

const MOST_REPLICAS = 3;
const STORM_BEATS = 160;
const CALM_BEATS = 2400;
const BALANCE_ROUNDS = 100;

type Action = (cluster: SimulatedCluster, node: SimulatedNode, chunk: string) => void;

/** What may happen in one beat of the storm, and how likely each is. */
export const ACTIONS: Record<string, [number, Action]> = {
  write: [0.3, (cluster) => cluster.write(cluster.network.between(1, MOST_REPLICAS))],
  delete: [0.04, (cluster, _, chunk) => cluster.delete(chunk)],
  setrep: [
    0.2,
    (cluster, _, chunk) => cluster.setReplication(chunk, cluster.network.between(1, MOST_REPLICAS)),
  ],
  balance: [0.02, ({ master }) => master?.balance(true)],
  addNode: [0.004, (cluster) => cluster.addNode()],
  decommission: [
    0.02,
    (cluster, { info: { id } }) => {
      const { membership } = cluster.registry.get(id) ?? {};
      if (!cluster.master || !membership) return;
      if (membership !== 'member') cluster.setMembership(id, 'member');
      else if (stayers(cluster) > MOST_REPLICAS) cluster.setMembership(id, 'decommissioning');
    },
  ],
  safeMode: [0.02, ({ master, network }) => master?.setSafeMode(network.chance(0.3))],

  crash: [0.05, ({ network }, node) => node.crash({ powerCut: network.chance(0.5) })],
  restart: [0.5, (_, node) => Object.assign(node, { isRunning: true })],
  partition: [
    0.04,
    (_, node) => {
      node.isCutOff = true;
      sever(node);
    },
  ],
  heal: [0.4, (_, node) => Object.assign(node, { isCutOff: false })],
  loseMessages: [0.04, (_, node) => sever(node)],
  crashMaster: [0.015, (cluster) => cluster.stopMaster()],
  restartMaster: [0.3, (cluster) => cluster.master ?? cluster.startMaster()],
  stallMaster: [0.01, (cluster) => Object.assign(cluster, { isStalled: true })],
  wakeMaster: [0.15, (cluster) => Object.assign(cluster, { isStalled: false })],
  powerCut: [
    0.003,
    (cluster) => {
      cluster.stopMaster();
      for (const node of cluster.nodes.values()) node.crash({ powerCut: true });
    },
  ],

  rot: [
    0.4,
    (cluster, node, chunk) => {
      if (node.disk.get(chunk) !== 'good' || !cluster.isExpendable(node, chunk)) return;
      if (cluster.network.chance(0.7)) node.disk.set(chunk, 'rotten');
      else node.disk.delete(chunk);
    },
  ],
  wipe: [
    0.03,
    (cluster, node) => {
      node.crash({ powerCut: false });
      for (const chunk of [...node.disk.keys()]) {
        if (cluster.isExpendable(node, chunk)) node.disk.delete(chunk);
      }
    },
  ],
  scrub: [0.05, (_, node) => node.isRunning && node.scrub()],
};

function sever({ wire }: SimulatedNode) {
  if (wire) wire.isSevered = true;
}

function stayers({ registry }: SimulatedCluster) {
  return [...registry.values()].filter(({ membership }) => membership === 'member').length;
}

/** Throws if a rule is broken. Returns how much repair it took. */
export function simulateStorage(seed: number) {
  const shape = { nodes: 3 + (seed % 5), racks: 1 + (seed % 3), deadAfterMs: 4000 << (seed % 2) };
  const cluster = new SimulatedCluster(seed, shape);
  const { network } = cluster;
  for (let beat = 0; beat < STORM_BEATS; beat++) {
    for (const [likelihood, act] of Object.values(ACTIONS)) {
      if (!network.chance(likelihood)) continue;
      const committed = [...cluster.chunks].filter(([, { isCommitted }]) => isCommitted);
      const [chunk = 'none'] = network.pick(committed) ?? [];
      act(cluster, network.pick([...cluster.nodes.values()]) as SimulatedNode, chunk);
    }
    cluster.beat();
    cluster.master?.checkInvariants();
  }

  network.isRough = false;
  cluster.isStalled = false;
  if (!cluster.master) cluster.startMaster();
  cluster.master?.setSafeMode(false);
  for (const node of cluster.nodes.values())
    Object.assign(node, { isRunning: true, isCutOff: false });
  converge(cluster);
  balance(cluster);
  return cluster.counts;
}

/** Returns the simulated time that it took. */
function converge(cluster: SimulatedCluster) {
  const master = cluster.master as Datanodes;
  for (let beat = 0; ; beat++) {
    const isAway = ({ info, isRunning, wire }: SimulatedNode) =>
      isRunning && (wire?.isSevered || master.nodes.get(info.id)?.state !== 'live');
    const isBusy = master.balance(false).pending > 0 || [...cluster.nodes.values()].some(isAway);
    const isWriting = [...cluster.chunks.values()].some(({ isCommitted }) => !isCommitted);
    const unrest = isBusy || isWriting ? 'work is still under way' : cluster.unrest();
    if (!unrest) return beat * HEARTBEAT_MS;
    ok(beat < CALM_BEATS, `the cluster does not converge: ${unrest}`);
    if (beat % 20 === 10)
      for (const node of cluster.nodes.values()) if (node.isRunning) node.scrub();
    cluster.beat();
  }
}

function balance(cluster: SimulatedCluster) {
  const master = cluster.master as Datanodes;
  for (let round = 0; master.balance(true).pending > 0; round++) {
    ok(round < BALANCE_ROUNDS, 'balancing never ends');
    converge(cluster);
  }
  master.checkInvariants();
  cluster.checkRacks();
}

/** A whole rack is lost for good, the master restarts in mid-repair, and blank nodes are added. */
export function simulateLargeStorage(nodes = 1000, chunks = 20_000) {
  const startMs = performance.now();
  const racks = nodes / 25;
  const cluster = new SimulatedCluster(1, { nodes, racks, deadAfterMs: 30_000 });
  cluster.network.isRough = false;
  converge(cluster);
  for (let written = 0; written < chunks; written++) {
    cluster.write(MOST_REPLICAS);
    if (written % 2000 === 0) cluster.beat();
  }
  converge(cluster);
  const lost = [...cluster.nodes.values()].filter(({ info }) => info.rack === 'r0');
  for (const node of lost) node.crash({ powerCut: true });
  const lostReplicas = lost.reduce((total, { disk }) => total + disk.size, 0);
  for (let beat = 0; cluster.counts.copies === 0; beat++) {
    ok(beat < CALM_BEATS, 'repair never starts');
    cluster.beat();
  }
  cluster.startMaster();
  const healingMs = converge(cluster);
  const { copies } = cluster.counts;
  ok(cluster.chunks.size === chunks, 'some writes failed');

  for (let added = 0; added < racks; added++) cluster.addNode();
  converge(cluster);
  balance(cluster);
  const used = (cluster.master as Datanodes)
    .status()
    .filter(({ isUp }) => isUp)
    .map(({ usedBytes }) => usedBytes);
  const mean = used.reduce((total, bytes) => total + bytes) / used.length;
  const [least, most] = [Math.min(...used), Math.max(...used)].map((bytes) => bytes / mean);
  ok(least > 0.9 && most < 1.1, `after balancing, nodes hold ${least} to ${most} of the mean`);
  return [
    `${nodes} nodes, ${chunks} chunks: a rack of ${lost.length} with ${lostReplicas} replicas is lost`,
    `${copies} copies mend that, ${healingMs / 1000} simulated s after a restart of the master`,
    `${racks} blank nodes are balanced to ${least.toFixed(2)}-${most.toFixed(2)} of the mean`,
    `${((performance.now() - startMs) / 1000).toFixed(0)} s of real time`,
  ].join('; ');
}
