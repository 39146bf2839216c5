import { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { print, table, undoOnInterrupt } from '../output.ts';
import { Demo, type Scenario } from './demo.ts';
import { addNode } from './scenarios/add-node.ts';
import { corruptChunk } from './scenarios/corrupt-chunk.ts';
import { failover } from './scenarios/failover.ts';
import { killNode } from './scenarios/kill-node.ts';
import { locality } from './scenarios/locality.ts';
import { masterCrash } from './scenarios/master-crash.ts';
import { partition } from './scenarios/partition.ts';
import { straggler } from './scenarios/straggler.ts';

/** Short, so that a demo does not drag, but longer than it takes a silent node to become suspect. */
const DEAD_AFTER_MS = 5000;

export const SCENARIOS = new Map<string, Scenario>([
  ['kill-node', killNode],
  ['corrupt-chunk', corruptChunk],
  ['straggler', straggler],
  ['partition', partition],
  ['master-crash', masterCrash],
  ['failover', failover],
  ['add-node', addNode],
  ['locality', locality],
]);

export function listScenarios(): void {
  print(table([...SCENARIOS].map(([name, { summary }]) => [name, summary])));
  print('\nRun one with dfs demo NAME. With --step it waits, so you can follow on the dashboard.');
}

export async function runScenario(scenario: Scenario, isStepped: boolean): Promise<void> {
  const { nodes, masters, summary, deadAfterMs = DEAD_AFTER_MS } = scenario;
  print(`${summary}.\n`);
  const cluster = await LocalCluster.temporary({ nodes, masters, slots: 1, deadAfterMs });
  const demo = new Demo(cluster, isStepped);
  const stop = (): Promise<unknown> => demo.stop();
  await undoOnInterrupt(stop, () => demo.play(scenario)).finally(stop);
  print('\nEvery check passed. The cluster is stopped, and its data removed.');
}
