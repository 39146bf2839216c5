import type { PlanNode } from '../plan/nodes.ts';
import { Groups, keyAt, valueAt } from '../shuffle/groups.ts';
import { mergeRuns } from '../shuffle/merge.ts';
import { readRecords } from '../shuffle/record-list.ts';
import { bucketsOf } from '../shuffle/routing.ts';
import { type Cursor, type Run, runOf } from '../shuffle/runs.ts';
import { mergerOf } from './combining.ts';
import { readExchange, writeExchange } from './exchange.ts';
import { cogroup, combine, difference, group, intersection, join, reduce } from './grouping.ts';
import type { Operator, Push, Task } from './task.ts';

/**
 * The reduce side of every shuffle. Its runs are sorted, so one merge streams each key's values,
 * and memory does not grow with the size of the partition.
 */
export const gather: Operator<'gather'> = async (task, node, partition, push) => {
  const exchanges = node.inputs.map((id) => task.node(id) as PlanNode<'exchange'>);
  const sides: Run[][] = [];
  for (const exchange of exchanges) sides.push(await runsFor(task, node, exchange, partition));
  if (exchanges[0].order === 'none') {
    for (const run of sides[0]) readRecords(run, task.codec, push);
    return;
  }
  const cursors = sides.map((runs) => mergeRuns(runs, task.tempPath));
  try {
    consume(task, node, cursors, push);
  } finally {
    for (const cursor of cursors) cursor.close();
  }
};

async function runsFor(
  task: Task,
  node: PlanNode<'gather'>,
  exchange: PlanNode<'exchange'>,
  partition: number,
): Promise<Run[]> {
  if (exchange.local)
    return [runOf(await writeExchange(task, exchange, partition, task.tempPath()))];
  const mergeable = exchange.route === 'mergeableHash';
  const { from, to } = bucketsOf(partition, task.partitionsOf(node), exchange.buckets, mergeable);
  return readExchange(task, exchange, from, to);
}

function consume(task: Task, node: PlanNode<'gather'>, cursors: Cursor[], push: Push): void {
  const { codec } = task;
  const [cursor] = cursors;
  if (node.as === 'values') {
    while (cursor.next()) push(valueAt(cursor, codec));
    return;
  }
  if (node.as === 'pairs') {
    while (cursor.next()) push([keyAt(cursor, codec), valueAt(cursor, codec)]);
    return;
  }
  const [left, right] = cursors.map((side) => new Groups(side, codec));
  switch (node.as) {
    case 'keys':
      while (left.nextKey()) push(left.key());
      break;
    case 'combined':
      combine(left, mergerOf(task, node.merge), push);
      break;
    case 'reduced':
      reduce(task, left, task.callback(node.fn), push);
      break;
    case 'groups':
      group(task, left, push);
      break;
    case 'cogroups':
      cogroup(task, left, right, push);
      break;
    case 'join':
      join(task, left, right, node, push);
      break;
    case 'difference':
      difference(left, right, push);
      break;
    case 'intersection':
      intersection(left, right, push);
      break;
  }
}
