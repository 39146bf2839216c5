// Both ends of a shuffle: writing an exchange's file, and reading its buckets from every map.
import { mapConcurrently } from '../../base/concurrency.ts';
import type { PlanNode, PlanNodeId } from '../plan/nodes.ts';
import { PairCollector } from '../shuffle/collectors.ts';
import { CombiningCollector } from '../shuffle/combining-collector.ts';
import type { RecordFile } from '../shuffle/record-file.ts';
import { readRecords } from '../shuffle/record-list.ts';
import { byFunction, byHash, byRange, inTurn, type Route } from '../shuffle/routing.ts';
import type { Run } from '../shuffle/runs.ts';
import { Sorter } from '../shuffle/sorter.ts';
import { outputName } from '../worker/scratch.ts';
import { combinerOf } from './combining.ts';
import { pair } from './fuse.ts';
import type { Push, Task } from './task.ts';

/** A sort buffer doubles as it grows, and a task may fill two at once. */
const SORT_SHARE = 1 / 8;
/** Offsets in a sort buffer are 32-bit. */
const MAX_SORT_BYTES = 2 ** 29;
const FETCHES = 4;

export async function writeExchange(
  task: Task,
  node: PlanNode<'exchange'>,
  partition: number,
  path: string,
): Promise<RecordFile> {
  let givenBucket = 0;
  const options = {
    route: node.route === 'given' ? () => givenBucket : await routeOf(task, node, partition),
    codec: task.codec,
    budgetBytes: Math.min(task.memoryBytes * SORT_SHARE, MAX_SORT_BYTES),
  };
  const collector = node.combine
    ? new CombiningCollector(options, combinerOf(task, node.combine))
    : new PairCollector(options, node.order);
  const sorter = new Sorter(collector, node.buckets, task.tempPath);
  const keyless = node.route === 'inTurn' || node.route === 'whole';
  const addRouted: Push = (record) => {
    const [key, value, bucket] = record as [unknown, unknown, number];
    givenBucket = bucket;
    sorter.add(key, value);
  };
  const add: Push = keyless
    ? (record) => sorter.add(null, record)
    : (record) => sorter.add(pair(record)[0], (record as unknown[])[1]);
  await task.compute(node.inputs[0], partition, node.route === 'given' ? addRouted : add);
  const file = sorter.finish(path);
  task.io.spills += sorter.spillCount;
  return file;
}

async function routeOf(task: Task, node: PlanNode<'exchange'>, partition: number): Promise<Route> {
  const { route, buckets, inputs } = node;
  if (buckets === 1) return () => 0;
  if (node.partitioner !== undefined) return byFunction(buckets, task.callback(node.partitioner));
  if (route === 'inTurn') return inTurn(buckets, partition);
  if (route !== 'range') return byHash(buckets, route === 'mergeableHash');
  const [bounds] = await sideInput(task, inputs[1]);
  return byRange(bounds as Buffer[]);
}

/** The runs that some buckets of an exchange have, in the order of the maps. */
export async function readExchange(
  task: Task,
  node: PlanNode<'exchange'>,
  from: number,
  to: number,
): Promise<Run[]> {
  const outputs = task.launch.inputs.find(([stage]) => stage === node.id)?.[1] ?? [];
  const wanted = { name: outputName(), buckets: node.buckets, from, to };
  // Empty ones are dropped at once: many maps with many buckets would fill the heap with them.
  const runs = await mapConcurrently(outputs, FETCHES, async (output) =>
    (await task.runsOf(output, wanted)).filter(({ start, end }) => end > start),
  );
  return runs.flat();
}

/** All the records of a small exchange that every task of a stage needs. */
export async function sideInput(task: Task, id: PlanNodeId): Promise<unknown[]> {
  const records: unknown[] = [];
  for (const run of await readExchange(task, task.node(id) as PlanNode<'exchange'>, 0, 1)) {
    readRecords(run, task.codec, (record) => records.push(record));
  }
  return records;
}
