// What a program can learn about its job and its task.
import type { Task } from '../executor/task.ts';
import type { InputFile, Segment } from '../input/splits.ts';
import type { PlanNode } from '../plan/nodes.ts';
import type { Role, StreamingJob } from './job.ts';
import { OLD_NAMES } from './property-names.ts';

/** One run of one program. */
export interface Invocation {
  role: Role;
  /** Hadoop's number for the task. One of our tasks may do the work of several. */
  partition: number;
  input?: { file: InputFile; segment: Segment };
}

export function invocationOf(
  task: Task,
  node: PlanNode<'streaming'>,
  partition: number,
): Invocation {
  const { role } = node;
  const source = task.plan.nodes[0] as PlanNode<'text'>;
  if (role !== 'mapper') return { role, partition };
  const [segment] = source.splits[partition];
  return { role, partition, input: { file: source.files[segment.file], segment } };
}

export function environmentOf(
  { launch }: Task,
  job: StreamingJob,
  { role, partition, input }: Invocation,
  folders: { temp: string; output: string },
): NodeJS.ProcessEnv {
  const padded = (number: number, digits: number): string => String(number).padStart(digits, '0');
  const jobId = `hyrax_${padded(launch.job, 4)}`;
  const taskId = `${jobId}_${role === 'reducer' ? 'r' : 'm'}_${padded(partition, 6)}`;
  const ofTask = {
    'mapreduce.job.id': `job_${jobId}`,
    'mapreduce.task.id': `task_${taskId}`,
    'mapreduce.task.attempt.id': `attempt_${taskId}_${launch.attempt}`,
    'mapreduce.task.partition': partition,
    'mapreduce.task.ismap': role !== 'reducer',
    'mapreduce.task.output.dir': folders.output,
    ...(input && {
      'mapreduce.map.input.file': input.file.path,
      'mapreduce.map.input.start': input.segment.start,
      'mapreduce.map.input.length': input.segment.end - input.segment.start,
    }),
  };
  const variables = [...job.properties, ...Object.entries(ofTask)].flatMap(([name, value]) =>
    [name, OLD_NAMES.get(name) ?? name].map((each) => [
      each.replace(/[^a-z\d]/gi, '_'),
      String(value),
    ]),
  );
  return {
    ...process.env,
    ...Object.fromEntries([...variables, ...job.env]),
    TMPDIR: folders.temp,
  };
}
