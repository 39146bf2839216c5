// What an exported script does. It runs on someone else's cluster, with nothing but Node.
import { basename } from 'node:path';
import { messageOf } from '../../../protocol/errors.ts';
import { MiB } from '../../../protocol/limits.ts';
import { combine, reduce } from '../../executor/grouping.ts';
import type { Callback } from '../../executor/task.ts';
import { UTF_8 } from '../../input/encodings.ts';
import { linesOfStream } from '../../input/lines.ts';
import { checkAmount } from '../../plan/counters.ts';
import { describe } from '../../records/describe.ts';
import { lineOfPair } from '../../records/lines.ts';
import { NO_CLASSES, ValueCodec } from '../../records/values.ts';
import { PairCollector } from '../../shuffle/collectors.ts';
import { CombiningCollector } from '../../shuffle/combining-collector.ts';
import { Groups, keyAt, valueAt } from '../../shuffle/groups.ts';
import { callbacksOf, type Member } from '../callbacks.ts';
import type { JobContext } from '../define-job.ts';
import { inputPathOf, placeInInput } from './hadoop-task.ts';
import { Output } from './standard-streams.ts';
import { WireCursor, WireWriter } from './wire.ts';

export interface Exported {
  params: [string, string][];
  /** If not, the mapper's lines are the result. */
  shuffles: boolean;
}

type Callbacks = Map<Member, Callback>;

/** Hadoop's containers leave little memory beside their JVM. */
const COLLECTOR_BYTES = 16 * MiB;
const codec = new ValueCodec(NO_CLASSES);

export async function main(
  exported: Exported,
  load: () => Promise<{ default?: unknown }>,
): Promise<never> {
  // Standard output is for records. The console looks this up when it is first used.
  Object.defineProperty(process, 'stdout', { value: process.stderr });
  const [log, output] = [new Output(2), new Output(1)];
  const [step, ...args] = process.argv.slice(2);
  const steps = exported.shuffles ? ['map', 'reduce'] : ['map'];
  if (!steps.includes(step) || args.some((arg) => arg.indexOf('=') < 1)) {
    const run = `node ${basename(process.argv[1])}`;
    log.add(`Usage: ${run} ${steps.join('|')} [KEY=VALUE]...`);
    log.add(
      `To try it: ${run} map < INPUT${exported.shuffles ? ` | LC_ALL=C sort | ${run} reduce` : ''}`,
    );
    return exit(255, log);
  }
  const given = args.map((arg) => arg.split(/=(.*)/s, 2));
  const totals = new Map<string, number>();
  const context: JobContext = {
    get inputPath(): string {
      return inputPathOf(step === 'map');
    },
    params: Object.setPrototypeOf(Object.fromEntries([...exported.params, ...given]), null),
    counters: {
      add(name, amount = 1) {
        checkAmount(amount);
        totals.set(String(name), (totals.get(String(name)) ?? 0) + amount);
      },
    },
  };
  try {
    const callbacks = callbacksOf((await load()).default) as Callbacks;
    if (step === 'map') await runMap(callbacks, context, output, exported.shuffles);
    else runReduce(callbacks, context, output);
    output.flush();
  } catch (error) {
    log.add((error as Error | undefined)?.stack ?? messageOf(error));
    return exit(1, log);
  }
  // The job may have left a line of its own unfinished.
  if (totals.size > 0) log.add('');
  for (const [name, total] of totals)
    log.add(`reporter:counter:hyrax,${name.replace(/[,\r\n]/g, ' ')},${BigInt(Math.round(total))}`);
  return exit(0, log);
}

/** A timer of the job's must not keep the task alive, and what the job printed must not be lost. */
async function exit(code: number, log: Output): Promise<never> {
  await new Promise((resolve) => process.stderr.write('', resolve));
  log.flush();
  process.exit(code);
}

/**
 * Combines in memory, not through Hadoop's combiner, which may merge any maps' values in any order.
 * The job's `combine` need only be associative.
 */
async function runMap(
  callbacks: Callbacks,
  context: JobContext,
  output: Output,
  shuffles: boolean,
): Promise<void> {
  const [map, add] = [callbacks.get('map') as Callback, callbacks.get('combine')];
  const options = { route: () => 0, codec, budgetBytes: COLLECTOR_BYTES };
  const collector = add
    ? new CombiningCollector(options, { first: (value) => value, add })
    : new PairCollector(options, 'ascending');
  const wire = new WireWriter(output, placeInInput());
  const emit = (key: unknown, value: unknown): void => {
    if (!shuffles) output.add(lineOfPair(key, value));
    else if (collector.add(key, value)) collector.drainTo(wire);
  };
  const warn = (): void =>
    console.warn('warning: lines that are not UTF-8 are read as windows-1252');
  for await (const { lines } of linesOfStream('standard input', process.stdin, UTF_8, warn)) {
    let index = 0;
    try {
      for (; index < lines.length; index++) map(lines[index], emit, context);
    } catch (error) {
      console.error(`map failed on the line ${describe(lines[index])}`);
      throw error;
    }
  }
  collector.drainTo(wire);
}

function runReduce(callbacks: Callbacks, context: JobContext, output: Output): void {
  const [reducer, merge] = [callbacks.get('reduce'), callbacks.get('combine')];
  const cursor = new WireCursor();
  const push = (pair: unknown): void => output.add(lineOfPair(...(pair as [unknown, unknown])));
  const warned = new Set<string>();
  const warn = (key: string, message: string): void => {
    if (!warned.has(key)) console.warn(`warning: ${message}`);
    warned.add(key);
  };
  if (reducer) reduce({ context, warn }, new Groups(cursor, codec), reducer, push);
  else if (merge) combine(new Groups(cursor, codec), merge, push);
  else while (cursor.next()) push([keyAt(cursor, codec), valueAt(cursor, codec)]);
  // The job's code may have caught it.
  if (cursor.fault) throw cursor.fault;
}
