import type { Command } from 'commander';
import { explainFailure } from '../../mapreduce/driver/failure.ts';
import { BUILT_INS } from '../../mapreduce/jobs/built-ins.ts';
import { type JobStatus, type LogEntry, stageNumber } from '../../protocol/jobs.ts';
import { MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import {
  addPair,
  addressOf,
  clientCommand,
  clientOf,
  plainCommand,
  wholeNumber,
} from '../arguments.ts';
import { note, print, printJson, table } from '../output.ts';
import type { ExportOptions } from './job-export.ts';
import { killOutcomeOf, listOf, stagesOf, summaryOf } from './job-report.ts';
import type { SubmitOptions } from './job-submit.ts';

export function addCommands(program: Command): void {
  const group = program.command('job').description('run MapReduce jobs, and look into them');
  const builtIns = table([...BUILT_INS].map(([name, { summary }]) => [`  ${name}`, summary]));

  clientCommand(
    group,
    'submit <job>',
    "run a built-in job, or a job's file",
    'dfs job submit wordcount --input /books --output /counts',
  )
    .requiredOption(
      '--input <path...>',
      'files, folders or patterns; file:PATH is your own disk, webhdfs://… another cluster',
    )
    .requiredOption('--output <path>', 'the folder to make')
    .option(
      '--reducers <n>',
      'how many parts (default: as many as the data calls for)',
      wholeNumber(0, MAX_TASKS_PER_STAGE),
    )
    .option('--param <key=value>', "given to the job's callbacks; may be repeated", addPair)
    .option('--encoding <name>', "the input's encoding (default: UTF-8, or what its BOM says)")
    .option('--overwrite', 'replace the output if it exists, once the job has succeeded')
    .option('--detach', "print the job's id and leave it running")
    .option('--json', 'print JSON')
    .addHelpText('after', `\nBuilt-in jobs:\n${builtIns}`)
    .action(async (job: string, options: SubmitOptions, command: Command) =>
      (await import('./job-submit.ts')).submit(job, options, addressOf(command)),
    );

  plainCommand(
    group,
    'export <job>',
    'make a job into one script for Hadoop Streaming or Spark, and print the command that runs it',
    'dfs job export longest.ts --input /books --output /longest',
  )
    .option('--script <file>', 'where to write it (default: NAME.streaming.mjs)')
    .option('--input <path...>', "the command's input, on that cluster", ['INPUT'])
    .option('--output <path>', "the command's output, on that cluster", 'OUTPUT')
    .option('--reducers <n>', 'how many parts (default: 1)', wholeNumber(0, MAX_TASKS_PER_STAGE))
    .option('--param <key=value>', 'built into the script; may be repeated', addPair)
    .action(async (job: string, options: ExportOptions) =>
      (await import('./job-export.ts')).exportJob(job, options),
    );

  clientCommand(group, 'list', 'list jobs, newest first', 'dfs job list')
    .option('--json', 'print JSON')
    .action(async ({ json }, command: Command) => {
      const jobs = await (await schedulerOf(command))('listJobs', {});
      if (json) printJson(jobs);
      else print(listOf(jobs));
    });

  jobCommand(group, 'status', 'explain a job: its stages, and where and why each task ran').action(
    async (id: number, { json }, command: Command) => {
      const status = await (await schedulerOf(command))('jobStatus', { id });
      if (json) return printJson(status);
      const failure = status.error ? [explainFailure(status)] : [];
      const warnings = status.warnings.map(({ message }) => `warning: ${message}`);
      print([...failure, summaryOf(status), ...warnings, stagesOf(status)].join('\n\n').trimEnd());
    },
  );

  jobCommand(group, 'logs', "print what a job's tasks printed, and its error").action(
    async (id: number, { json }, command: Command) => {
      const scheduler = await schedulerOf(command);
      const [log, status] = await Promise.all([
        scheduler('jobLog', { id }),
        scheduler('jobStatus', { id }),
      ]);
      if (json) return printJson(log);
      if (log.length === 0) note(`The tasks of job ${id} have printed nothing.`);
      for (const [source, text] of bySource(log, status))
        print(`--- ${source}\n${text.replace(/\n$/, '')}`);
      if (status.error)
        print(`--- error\n${[status.error.message, ...status.error.frames].join('\n  ')}`);
    },
  );

  jobCommand(group, 'kill', 'stop a job, leaving its output as it was').action(
    async (id: number, { json }, command: Command) => {
      const status = await (await schedulerOf(command))('killJob', { id });
      if (json) printJson(status);
      else print(killOutcomeOf(status));
    },
  );
}

function jobCommand(group: Command, name: string, description: string): Command {
  return clientCommand(group, name, description, `dfs job ${name} 7`)
    .argument('<id>', "the job's number, from dfs job list", wholeNumber(0))
    .option('--json', 'print JSON');
}

async function schedulerOf(command: Command): Promise<Rpc<SchedulerCalls>> {
  return (await clientOf(command)).master.rpc();
}

function bySource(log: LogEntry[], { stages }: JobStatus): Map<string, string> {
  const texts = new Map<string, string>();
  for (const { stage, partition, node, text } of log) {
    const source = `stage ${stageNumber(stages, stage)}, task ${partition}, on ${node}`;
    texts.set(source, (texts.get(source) ?? '') + text);
  }
  return texts;
}
