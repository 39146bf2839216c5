// The three steps of a Streaming job. Each writes its program's input to a file, and reads its output.
import { rmSync } from 'node:fs';
import { writeExchange } from '../executor/exchange.ts';
import type { Operator, Push, Task } from '../executor/task.ts';
import { TextFile } from '../executor/text-file.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { keyAt, valueAt } from '../shuffle/groups.ts';
import { RunCursor, runOf } from '../shuffle/runs.ts';
import { ItemCombiner, ResultFormatter } from './aggregate.ts';
import { type Invocation, invocationOf } from './environment.ts';
import { type LineFormat, type RankedKey, type Role, type StreamingJob, splitLine } from './job.ts';
import { runProgram } from './program.ts';
import { keyIn, reducerOf, routed, type SortKey } from './shuffling.ts';

type Step = (
  task: Task,
  job: StreamingJob,
  node: PlanNode<'streaming'>,
  partition: number,
  push: Push,
) => Promise<void>;

type Sorted = (key: SortKey, value: string) => void;
type OnPair = (key: string, value: string) => void;

const map: Step = async (task, job, node, partition, push) => {
  const { keyedInput, mapOutput, commands } = job;
  const emit: OnPair =
    job.reducers === 0
      ? lineWriter(job, mapOutput, push)
      : (key, value) => push(routed(job, key, value, reducerOf(key, job)));
  const format = keyedInput ? { separator: keyedInput.separator, fields: 1 } : mapOutput;
  const readLines = (take: (line: string) => void): Promise<void> =>
    task.compute(node.inputs[0], partition, take as Push);
  if (!commands.mapper) return readLines((line) => emit(...splitLine(line, format)));

  const input = new TextFile(task.tempPath(), 'latin1');
  await readLines((line) =>
    input.add(keyedInput ? splitLine(line, format).join(keyedInput.mapperSeparator) : line),
  );
  await run(task, job, invocationOf(task, node, partition), input, (line) =>
    emit(...splitLine(line, mapOutput)),
  );
};

/** As on Hadoop it runs for each reducer's share, and what it prints goes to that reducer. */
const combine: Step = async (task, job, node, partition, push) => {
  const exchange = task.node(node.inputs[0]) as PlanNode<'exchange'>;
  const sorted = await writeExchange(task, exchange, partition, task.tempPath());
  for (let reducer = 0; reducer < job.reducers; reducer++) {
    const share = runOf(sorted, reducer);
    if (share.start === share.end) continue;
    const read = (take: Sorted): void => {
      for (const cursor = new RunCursor(share); cursor.next(); )
        take(keyAt(cursor, task.codec) as SortKey, valueAt(cursor, task.codec) as string);
    };
    if (job.aggregates) {
      await foldItems(read, (key, value) => push([key, value, reducer]));
    } else {
      await feed(task, job, invocationOf(task, node, partition), read, (key, value) =>
        push(routed(job, key, value, reducer)),
      );
    }
  }
};

const reduce: Step = async (task, job, node, partition, push) => {
  const read = (take: Sorted): Promise<void> =>
    task.compute(node.inputs[0], partition, (record) => take(...(record as [SortKey, string])));
  if (job.commands.reducer) {
    const invocation = invocationOf(task, node, partition);
    return feed(task, job, invocation, read, lineWriter(job, job.reduceOutput, push));
  }
  const write = lineWriter(job, job.mapOutput, push);
  if (!job.aggregates) return read((key, value) => write(keyIn(key), value));
  const formatter = new ResultFormatter(write);
  await foldItems(read, (key, value) => formatter.add(keyIn(key), value));
  formatter.end();
};

const STEPS: Record<Role, Step> = { mapper: map, combiner: combine, reducer: reduce };

export const streaming: Operator<'streaming'> = (task, node, partition, push) =>
  STEPS[node.role](task, task.plan.streaming as StreamingJob, node, partition, push);

/** Hadoop writes the separator even before an empty value. */
function lineWriter({ outputSeparator }: StreamingJob, { fields }: LineFormat, push: Push): OnPair {
  return fields === 0 ? (key) => push(key) : (key, value) => push(key + outputSeparator + value);
}

/** Runs a combiner or a reducer over sorted records. */
async function feed(
  task: Task,
  job: StreamingJob,
  invocation: Invocation,
  read: (take: Sorted) => Promise<void> | void,
  emit: OnPair,
): Promise<void> {
  const input = new TextFile(task.tempPath(), 'latin1');
  await read((key, value) => input.add(keyIn(key) + job.reduceInputSeparator + value));
  await run(task, job, invocation, input, (line) => emit(...splitLine(line, job.reduceOutput)));
}

async function run(
  task: Task,
  job: StreamingJob,
  invocation: Invocation,
  input: TextFile,
  onLine: (line: string) => void,
): Promise<void> {
  input.finish();
  // Hadoop starts a reducer that has no input, and then ignores its output.
  const usesOutput = invocation.role === 'mapper' || input.size > 0;
  await runProgram(task, job, invocation, input.path, usesOutput ? onLine : undefined);
  rmSync(input.path);
}

async function foldItems(
  read: (take: Sorted) => Promise<void> | void,
  give: Sorted,
): Promise<void> {
  const combiner = new ItemCombiner(give);
  await read((key, value) => combiner.add(key as RankedKey, value));
  combiner.end();
}
