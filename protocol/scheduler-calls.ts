import { z } from 'zod';
import {
  APPLICATION_ID,
  BLOB_ID,
  INLINE_BLOB,
  type JobId,
  type JobResult,
  type JobStatus,
  type LogEntry,
  QUOTED,
} from './jobs.ts';
import { MAX_TASKS_PER_STAGE } from './limits.ts';
import { call } from './rpc.ts';
import { CHUNK_ID } from './storage.ts';

const application = z.string().regex(APPLICATION_ID);
const id = z.int().min(0);
const flag = z.boolean().default(false);
const blobs = z.array(z.string().regex(BLOB_ID)).default([]);

const task = z.object({
  /** Its input, if that is in the filesystem. */
  chunks: z.array(z.object({ id: z.string().regex(CHUNK_ID), size: id })).default([]),
  /** The cached partitions that it could start from, best first. */
  caches: z.array(z.string().regex(/^\d+-\d+$/)).default([]),
  blobs,
});

const stage = z.object({
  id,
  label: z.string(),
  role: z.enum(['map', 'reduce', 'probe']),
  parents: z.array(id),
  tasks: z.array(task).max(MAX_TASKS_PER_STAGE),
  /** It writes a shuffle, which later jobs of the application may use too. */
  shared: flag,
  /** Its tasks, a power of two, are cut down to fit the size of its parents' output. */
  fitted: flag,
  /** Its tasks are run for their side effects, so none should run twice just to save time. */
  effectful: flag,
});

const remoteTarget = z.object({
  endpoint: z.object({
    origin: z.string().regex(/^s?webhdfs:\/\/[^/]+$/),
    user: z.string(),
    delegation: z.string().optional(),
  }),
  path: z.string().startsWith('/'),
  /** Names the folder that its parts are staged in. */
  id: z.uuid(),
});

const output = z.object({
  path: z.string(),
  overwrite: flag,
  /** Ends the name of each part. */
  suffix: z
    .string()
    .regex(/^[\w.]+$/)
    .optional(),
  /** A task that had no records leaves no part. */
  skipEmpty: z.boolean().optional(),
  /** Its one part is published as a file, with no folder around it. */
  isFile: z.boolean().optional(),
  /** Set if it is on another cluster. `path` is then its URL. */
  remote: remoteTarget.optional(),
});

const quote = z.tuple([
  z.string().max(QUOTED.labelCharacters),
  z.string().max(QUOTED.codeCharacters),
]);

const job = z.object({
  name: z.string().max(500),
  plan: z.string().regex(BLOB_ID).or(z.string().startsWith(INLINE_BLOB)),
  blobs,
  /** Parents before their children. The job is done when the last one is. */
  stages: z.array(stage).min(1),
  source: z.array(quote).max(QUOTED.calls).optional(),
  /** How long the chunks that its tasks write are held, if they write any and are not published. */
  parts: z.enum(['job', 'application']).optional(),
  /** The folder that the last stage's parts are published as. */
  output: output.optional(),
  /** The locale that its executors must have, such as `de-DE`. By default the node's. */
  locale: z
    .string()
    .regex(/^[\w-]{1,100}$/)
    .optional(),
  /** It runs on when its driver goes away. */
  independent: flag,
  /** Writing no record is probably a mistake. A spec stored by 0.1.0 lacks this, and never warns. */
  warnIfEmpty: z.boolean().optional(),
});

export type JobSpec = z.output<typeof job>;
export type JobOutput = z.output<typeof output>;
export type RemoteTarget = z.output<typeof remoteTarget>;
export type StageSpec = z.output<typeof stage>;
export type TaskSpec = z.output<typeof task>;

export interface JobUpdate {
  status: JobStatus;
  log: LogEntry[];
  result?: JobResult;
}

export const schedulerCalls = {
  /** Starts an application under an id of the driver's choosing. Its lease has the same id. */
  openApplication: call(z.object({ application })).returns<{ slots: number }>(),
  closeApplication: call(z.object({ application })).returns(),
  /** Frees shuffles, caches and blobs that the driver will not use again. */
  forget: call(
    z.object({
      application,
      stages: z.array(id).default([]),
      caches: z.array(id).default([]),
      blobs,
    }),
  ).returns(),

  submitJob: call(z.object({ application, job })).returns<JobId>(),
  /** Answers when the job ends or a moment has passed, with the log from entry `logFrom` on. */
  watchJob: call(z.object({ id, logFrom: id.optional() })).returns<JobUpdate>(),
  /** Submits a job and watches it once, which is all that a short job takes. */
  runJob: call(z.object({ application, job })).returns<JobUpdate>(),
  /** The driver has read these jobs' results, which can now be freed. */
  releaseJobs: call(z.object({ ids: z.array(id) })).returns(),
  killJob: call(z.object({ id })).returns<JobStatus>(),
  jobStatus: call(z.object({ id })).returns<JobStatus>(),
  jobLog: call(z.object({ id })).returns<LogEntry[]>(),
  /** Newest first. */
  listJobs: call(z.object({})).returns<JobStatus[]>(),
};

export type SchedulerCalls = typeof schedulerCalls;
