import { pathToFileURL } from 'node:url';
import { compiledPath } from '../../base/package.ts';
import { cacheKey, type PlanNode } from '../plan/nodes.ts';
import { RecordListWriter, readRecords } from '../shuffle/record-list.ts';
import { type Run, runOf } from '../shuffle/runs.ts';
import { outputName } from '../worker/scratch.ts';
import { waitingStep } from './backpressure.ts';
import { fusedSteps } from './fuse.ts';
import { gather } from './gather.ts';
import { mapAsync } from './map-async.ts';
import { narrowOperators } from './narrow.ts';
import { pipe } from './pipe.ts';
import { sourceOperators } from './sources.ts';
import { summaryOperators } from './summaries.ts';
import type { Operator, Task } from './task.ts';

type Kind = Exclude<PlanNode['kind'], 'exchange'>;

/** The engine does not depend on DataFrames, and an executor that meets none never loads DuckDB. */
const table: Operator<'table'> = async (...args) => {
  const url = pathToFileURL(compiledPath('dataframe/executor/operator.js'));
  return ((await import(url.href)) as { table: Operator<'table'> }).table(...args);
};

/** An exchange is not among these: it gives a file, to its stage's sink or to a gather. */
const OPERATORS: { [K in Kind]: Operator<K> } = {
  ...sourceOperators,
  ...narrowOperators,
  ...summaryOperators,
  step: fusedSteps,
  mapAsync,
  pipe,
  streaming: async (...args) => (await import('../streaming/operator.ts')).streaming(...args),
  gather,
  table,
};

/** Pushes the records of one partition of a node, from its cache if it has one. */
export const compute: Operator<PlanNode['kind']> = async (task, node, partition, push) => {
  const operator = OPERATORS[node.kind as Kind] as Operator<PlanNode['kind']>;
  if (node.cache === undefined) return operator(task, node, partition, push);

  const key = cacheKey(node.cache, partition);
  let run = task.cacheRuns.get(key) ?? (await fetchCached(task, key));
  if (!run) {
    // What the calls of a later step add to accumulators must not count as this partition's.
    await waitingStep(task)?.(true);
    // The whole partition is stored first, so later steps can neither change it nor cut it short.
    const file = new RecordListWriter(() => task.outputPath(outputName(key)), task.codec);
    const endTally = task.library.handles.tallyApart();
    await operator(task, node, partition, (record) => file.add(record));
    task.cached.push([key, endTally()]);
    run = runOf(file.finish());
  }
  task.cacheRuns.set(key, run);
  readRecords(run, task.codec, push);
};

async function fetchCached(task: Task, key: string): Promise<Run | undefined> {
  const output = task.launch.caches.find(([cached]) => cached === key)?.[1];
  if (!output) return undefined;
  const [run] = await task.runsOf(output, { name: outputName(key), buckets: 1, from: 0, to: 1 });
  return run;
}
