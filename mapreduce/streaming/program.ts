// Running a mapper, a combiner or a reducer.
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { localTree } from '../../client/paths/local-tree.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { failureOf, startProgram } from '../executor/programs.ts';
import type { Task } from '../executor/task.ts';
import { RAW_BYTES } from '../input/encodings.ts';
import { linesOfStream } from '../input/lines.ts';
import { describe } from '../records/describe.ts';
import { environmentOf, type Invocation } from './environment.ts';
import { bytesOf, decoded, type StreamingJob } from './job.ts';
import { likelyMistake } from './mistakes.ts';
import { linkShippedFiles } from './working-folder.ts';

const STDERR_SHOWN = { bytes: 1200, lines: 20, lineBytes: 300 };

/** With no `onLine`, neither its output nor its counters count. */
export async function runProgram(
  task: Task,
  job: StreamingJob,
  invocation: Invocation,
  inputPath: string,
  onLine: ((line: string) => void) | undefined,
): Promise<void> {
  const home = `${inputPath}-program`;
  const [cwd, temp, output] = ['work', 'temp', 'output'].map((name) => join(home, name));
  for (const folder of [cwd, temp, output]) await mkdir(folder, { recursive: true });
  await linkShippedFiles(cwd, job.files, task.library.scratch);

  const command = job.commands[invocation.role] as string[];
  const [program, ...args] = command;
  const isShipped = (await localTree.find(join(cwd, program)))?.type === 'file';
  const child = startProgram(task, [isShipped ? join(cwd, program) : program, ...args], inputPath, {
    cwd,
    env: environmentOf(task, job, invocation, { temp, output }),
  });

  const name = `the ${invocation.role} \`${command.join(' ').slice(0, 200)}'`;
  const stderr = new Diagnostics(task, job.reporterPrefix, onLine !== undefined, cwd);
  const remedy = isShipped
    ? 'Its first line must name an interpreter that is on every node'
    : 'Ship it with -files, or install it on every node';
  const [failure] = await Promise.all([
    failureOf(child, remedy),
    eachBatch(`the output of ${name}`, child.stdout, (lines) => {
      if (onLine) for (const line of lines) onLine(line);
    }),
    eachBatch(`the errors of ${name}`, child.stderr, (lines) => stderr.take(lines)),
  ]);
  if (failure && (job.exitIsFailure || child.pid === undefined)) {
    const { file, segment } = invocation.input ?? {};
    const input =
      file && segment ? [`input  ${file.path}, bytes ${segment.start} to ${segment.end}`] : [];
    const hint = await likelyMistake(cwd, command, isShipped);
    const lines = [`${name} ${failure}`, ...stderr.last(), ...(hint ? [hint] : []), ...input];
    throw new HyraxError('EJOB', lines.join('\n  '));
  }
  if ((await readdir(output)).length > 0) {
    task.warn(
      'side-files',
      `${name} wrote files in mapreduce_task_output_dir. Hadoop would add them to the output, but here they are dropped. Print what they hold instead`,
    );
  }
  await rm(home, { recursive: true, force: true });
}

async function eachBatch(
  name: string,
  stream: Readable,
  take: (lines: string[]) => void,
): Promise<void> {
  for await (const { lines } of linesOfStream(name, stream, RAW_BYTES)) take(lines);
}

/** A program's standard error: its counters, its status, and the rest, which goes to the job's log. */
class Diagnostics {
  readonly #task: Task;
  readonly #prefix: string;
  readonly #counts: boolean;
  readonly #folder: string;
  #status: string | undefined;
  #tail: string[] = [];

  constructor(task: Task, prefix: string, counts: boolean, cwd: string) {
    this.#task = task;
    this.#prefix = prefix;
    this.#counts = counts;
    this.#folder = bytesOf(cwd + sep);
  }

  take(lines: string[]): void {
    const logged = lines.flatMap(
      (line) => (line.startsWith(this.#prefix) ? this.#report(line) : line) ?? [],
    );
    if (logged.length === 0) return;
    this.#tail = this.#tail.concat(logged).slice(-STDERR_SHOWN.lines);
    process.stderr.write(`${logged.join('\n')}\n`, 'latin1');
  }

  /** The end of its standard error, without the working folder's path and with long lines cut. */
  last(): string[] {
    const { bytes, lineBytes } = STDERR_SHOWN;
    const lines = this.#tail.map((whole) => {
      const line = whole.replaceAll(this.#folder, '');
      return `| ${decoded(line.slice(0, lineBytes))}${line.length > lineBytes ? '…' : ''}`;
    });
    while (lines.join('').length > bytes) lines.shift();
    return lines;
  }

  /** Returns what the log should say of it. */
  #report(line: string): string | undefined {
    const report = line.slice(this.#prefix.length).trimEnd();
    const counter = /^counter:\s*([^,]*),([^,]*),([+-]?\d{1,19})$/.exec(report);
    if (counter) {
      const [, group, name, amount] = counter;
      if (this.#counts)
        this.#task.context.counters.add(decoded(`${group}: ${name}`), Number(amount));
      return undefined;
    }
    if (report.startsWith('status:')) {
      const isNew = report !== this.#status;
      this.#status = report;
      return isNew ? `status: ${line.slice(this.#prefix.length + 'status:'.length)}` : undefined;
    }
    this.#task.warn(
      'reporter',
      `${describe(decoded(line))} is not understood. Write ${this.#prefix}counter:GROUP,NAME,INTEGER or ${this.#prefix}status:TEXT`,
    );
    return line;
  }
}
