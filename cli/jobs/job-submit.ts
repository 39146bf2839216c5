import { Client } from '../../client/client.ts';
import type { ConnectOptions } from '../../cluster/connect.ts';
import { findOrStartCluster, requireCluster } from '../../cluster/discovery.ts';
import { Application, type Watcher } from '../../mapreduce/driver/application.ts';
import { jobError } from '../../mapreduce/driver/failure.ts';
import {
  download,
  type Target,
  TEMPORARY_OUTPUT_WARNING,
  targetOf,
} from '../../mapreduce/driver/output.ts';
import { compileJob } from '../../mapreduce/jobs/job-file.ts';
import { submitJob } from '../../mapreduce/jobs/submit.ts';
import { discardStaged } from '../../mapreduce/output/remote.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobId } from '../../protocol/jobs.ts';
import { note, print, printJson, undoOnInterrupt, warn } from '../output.ts';
import { ProgressLine } from '../progress.ts';
import { killOutcomeOf, progressOf, summaryOf } from './job-report.ts';

export interface RunOptions extends Pick<Target, 'suffix' | 'skipEmpty'> {
  output: string;
  overwrite?: boolean;
  detach?: boolean;
  json?: boolean;
}

export interface SubmitOptions extends RunOptions {
  input: string[];
  reducers?: number;
  encoding?: string;
  param?: [string, string][];
}

export async function submit(
  nameOrFile: string,
  options: SubmitOptions,
  address: ConnectOptions,
): Promise<void> {
  const job = await compileJob(nameOrFile, new Map(options.param));
  await runJob(address, options, (application, target) =>
    submitJob(application, job, { ...options, inputs: options.input, target }),
  );
}

/** Finds a cluster, has `start` submit a job to it, and unless that is detached, follows it to its end. */
export async function runJob(
  address: ConnectOptions,
  options: RunOptions,
  start: (application: Application, target: Target) => Promise<JobId>,
): Promise<void> {
  const { output, detach, overwrite = false, suffix, skipEmpty } = options;
  if (detach && output.startsWith('file:')) {
    throw new HyraxError(
      'EINVAL',
      'a detached job cannot write to your own disk. Give a cluster path as --output',
    );
  }
  // A temporary cluster would end with this command, and a detached job with it.
  const cluster = detach
    ? { endpoint: await requireCluster(address) }
    : await findOrStartCluster(address);
  let application: Application | undefined;
  try {
    const client = new Client(cluster.endpoint);
    const target = { ...(await targetOf(client, output, overwrite)), suffix, skipEmpty };
    application = await Application.open(client);
    const id = await start(application, target);
    if (cluster.stop && target.on === 'cluster' && !target.remote) warn(TEMPORARY_OUTPUT_WARNING);
    if (!detach) return await follow(application, id, target, options);
    if (options.json) printJson(await application.scheduler('jobStatus', { id }));
    else print(String(id));
  } finally {
    await application?.close();
    await cluster.stop?.();
  }
}

async function follow(
  application: Application,
  id: JobId,
  target: Target,
  { json }: RunOptions,
): Promise<void> {
  const line = new ProgressLine();
  const watcher: Watcher = process.stderr.isTTY
    ? { progress: (status) => line.show(progressOf(status)) }
    : { waiting: note };
  const kill = async (): Promise<void> => {
    line.clear();
    const status = await application.scheduler('killJob', { id });
    if (status.state !== 'succeeded') await discardStaged(target);
    note(killOutcomeOf(status));
  };
  if (!process.stderr.isTTY) note(`Submitted job ${id}`);
  const { status, result } = await undoOnInterrupt(kill, () => application.watch(id, watcher));
  line.clear();
  for (const { message } of status.warnings) warn(message);

  if (status.state === 'succeeded' && target.on === 'disk') {
    if (!result)
      throw new HyraxError(
        'ESTALE',
        `the master restarted before the output of job ${id} was fetched. Submit it again`,
      );
    await download(application.client, result, target);
    status.output = `file:${target.path}`;
  }
  if (json) printJson(status);
  if (status.state !== 'succeeded') {
    await discardStaged(target);
    throw jobError(status);
  }
  if (!json) print(summaryOf(status));
}
