// The process behind `dfs chaos slow`: it lets a node and its executors run a tenth of the time.
import { setTimeout as sleep } from 'node:timers/promises';
import { occupantOf, occupy } from '../folder-lock.ts';
import { brakeDir } from './faults.ts';
import { sendSignal, withChildren } from './signals.ts';

/** Well below the silence that makes a node suspect: it is to be slow, not gone. */
const STOPPED_MS = 450;
const RUNNING_MS = 50;

const [dir] = process.argv.slice(2);
const node = occupantOf(dir)?.pid;
occupy(brakeDir(dir), '');
process.send?.('braking', () => process.disconnect());

while (node !== undefined && occupantOf(dir)?.pid === node) {
  const family = withChildren(node);
  for (const pid of family) sendSignal(pid, 'SIGSTOP');
  await sleep(STOPPED_MS);
  for (const pid of family) sendSignal(pid, 'SIGCONT');
  await sleep(RUNNING_MS);
}
