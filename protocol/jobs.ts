// What drivers, the scheduler and the workers say to each other. The scheduler never reads a plan:
// to it a job is a graph of stages, and code and data are blobs that it passes on.
import type { ChunkRef, NodeAddress, NodeId } from './storage.ts';

/** The SHA-256 of a blob's bytes, in hexadecimal. A small blob's id may instead hold its bytes. */
export type BlobId = string;
export type ApplicationId = string;
export type JobId = number;
export type AttemptId = number;
/** A stage that writes a shuffle has the same id in every job of its application. */
export type StageId = number;
/** One partition of one cached dataset, as `<cache>-<partition>`. */
export type CacheKey = string;

export const BLOB_ID = /^[0-9a-f]{64}$/;
/** Starts the id of a blob that is stored nowhere. The rest is its bytes, in base64. */
export const INLINE_BLOB = 'data:';
export const APPLICATION_ID = /^[0-9a-f-]{36}$/;

/** A `probe` only looks at the data for another stage, as a sort's sampling does. */
export type StageRole = 'map' | 'reduce' | 'probe';

/** Counters and accumulators, by name. A list, since users choose the names. */
export type Tally = [name: string, amount: number][];

/** A file that an attempt left on its node. */
export interface OutputRef {
  node: NodeId;
  url: string;
  attempt: AttemptId;
}

/** The outputs of each of a stage's parents, in the order of their partitions. */
export type TaskInputs = [StageId, OutputRef[]][];

export interface TaskLaunch {
  attempt: AttemptId;
  application: ApplicationId;
  job: JobId;
  plan: BlobId;
  stage: StageId;
  partition: number;
  partitions: number;
  /** All that must be on the node's disk before the task starts. */
  blobs: BlobId[];
  caches: [CacheKey, OutputRef][];
  locale?: string;
  /** Holds the chunks that the task writes. */
  lease: string;
  token: string;
  fetchTicket: string;
}

export type TaskOutput =
  /** A record file that stays on the node. */
  | { kind: 'file' }
  /** A small result, as frames in base64. */
  | { kind: 'inline'; frames: string }
  | { kind: 'part'; chunks: ChunkRef[]; chunkSize: number; replication: number }
  /** Parts that the task has named itself. A name may have folders in it. A stand-in is kept only if there is no other. */
  | { kind: 'parts'; parts: { name: string; output: TaskOutput; isStandIn?: boolean }[] };

export interface TaskResult {
  output: TaskOutput;
  bytes: number;
  /** If a rerun's differs, whatever was made from the earlier output is void. */
  fingerprint: number;
  tally: Tally;
  /** The partitions that it cached, each with what was counted while making it. */
  cached: [CacheKey, Tally][];
  io: TaskIo;
  warnings: [key: string, message: string][];
}

interface TaskIo {
  localBytes: number;
  remoteBytes: number;
  shuffledBytes: number;
  spills: number;
}

export interface TaskError {
  /** As `TypeError: …`. */
  message: string;
  /** The user's own stack frames, innermost first. */
  frames: string[];
  /** A record whose place in a file is not known is given as `inspect` shows it. */
  input?: { path: string; offset: number; record: string } | { record: string };
}

export type TaskFailure =
  | ({ kind: 'error' } & TaskError)
  /** Not this task's fault: an output that it needs could not be read. */
  | { kind: 'unreadable'; output: Omit<OutputRef, 'url'>; message: string };

export type TaskOutcome = { result: TaskResult } | { failure: TaskFailure };

/** The attempts that have files on a node, by application. */
export type Holdings = [ApplicationId, AttemptId[]][];

export type WorkerMessage =
  /** Its first message to each scheduler. */
  | { kind: 'holding'; holdings: Holdings }
  | ({ kind: 'ended'; attempt: AttemptId } & TaskOutcome)
  | { kind: 'log'; job: JobId; stage: StageId; partition: number; text: string };

export type WorkerCommand =
  /** Tasks are likely to come soon, so have an executor ready. */
  | { kind: 'prepare' }
  /** `inputs` can be long, and is left out if it is as in the launch before. */
  | { kind: 'launch'; task: TaskLaunch; inputs?: TaskInputs }
  /** Stops an attempt, and removes whatever it wrote. */
  | { kind: 'cancel'; application: ApplicationId; attempt: AttemptId }
  /** Removes an attempt's output, or with `cache` one partition that it cached. */
  | { kind: 'discard'; application: ApplicationId; attempt: AttemptId; cache?: CacheKey }
  | { kind: 'forgetBlobs'; application: ApplicationId; blobs: BlobId[] }
  | { kind: 'endApplication'; application: ApplicationId };

export type JobState = 'running' | 'succeeded' | 'failed' | 'killed';

export type AttemptOutcome = 'running' | 'succeeded' | 'failed' | 'lost' | 'cancelled';

export interface AttemptStatus {
  node: NodeId;
  outcome: AttemptOutcome;
  /** Whether its input was on that node. Absent if the input is not on any one node. */
  local?: boolean;
  speculative: boolean;
  /** Why the task had to run again. Absent on a first attempt. */
  reason?: string;
  /** From the start of the job. Negative if an earlier job ran it. */
  startMs: number;
  durationMs: number;
  bytes?: number;
}

export interface StageStatus {
  id: StageId;
  label: string;
  role: StageRole;
  parents: StageId[];
  tasks: number;
  done: number;
  running: number;
  /** The attempts of each task. Only when they were asked for. */
  attempts?: AttemptStatus[][];
}

/** People see a job's stages numbered from 1. Ids have gaps, and go on from job to job. */
export function stageNumber(stages: readonly { id: StageId }[], id: StageId): number {
  return stages.findIndex((stage) => stage.id === id) + 1;
}

/** A step of a stage's label, such as `map at top.ts:12`, and that call as the user wrote it. */
export type Quote = [step: string, code: string];
export const QUOTED = { calls: 100, labelCharacters: 200, codeCharacters: 160 };

export interface JobStatus {
  id: JobId;
  name: string;
  owner: string;
  state: JobState;
  submittedAt: string;
  durationMs: number;
  output?: string;
  counters: {
    mapTasks: number;
    dataLocalMapTasks: number;
    reduceTasks: number;
    rerunTasks: number;
    speculativeTasks: number;
  } & TaskIo;
  /** The counters that the job's own code keeps. */
  userCounters: Record<string, number>;
  stages: StageStatus[];
  /** Only along with the attempts. */
  source?: Quote[];
  /** Set while it could run but has no task running. */
  waitingFor?: string;
  /** Those with the same key are about the same thing. */
  warnings: { key: string; message: string }[];
  error?: TaskError & { attempts?: number; nodes?: number };
}

export interface LogEntry {
  node: NodeId;
  stage: StageId;
  partition: number;
  text: string;
}

/** What a driver collects from a job that has succeeded. */
export interface JobResult {
  outputs: (Pick<TaskResult, 'output' | 'bytes'> & {
    node: NodeAddress;
    attempt: AttemptId;
  })[];
  fetchTicket: string;
  tallies: {
    /** Counted in its last stage. */
    own: Tally[];
    /** Counted in a partition of a shuffle or a cache. Each replaces any earlier one of its scope. */
    shared: [scope: string, Tally][];
  };
}
