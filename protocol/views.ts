// What the dashboard is shown. Each view has a bounded size, however large the cluster.

import type { DescribedEntry } from './events.ts';
import type { AttemptStatus, JobStatus, LogEntry, StageId, StageStatus } from './jobs.ts';
import type { MasterStatus } from './masters.ts';
import type {
  ChunkHealth,
  ChunkRef,
  FileStatus,
  NodeId,
  NodeStatus,
  SafeMode,
  TrashEntry,
  TrashTotals,
} from './storage.ts';

export const SHOWN = {
  nodes: 200,
  chunks: 64,
  events: 60,
  entries: 100,
  jobs: 50,
  stages: 40,
  /** Up to this many get a bar each. Beyond it, `notable` do, and the rest are merged into `bands`. */
  attempts: 500,
  notable: 200,
  bands: 1200,
  /** Bars in a stage's chart of how long its tasks took. */
  quantiles: 24,
  counters: 50,
  logEntries: 200,
  logCharacters: 32_000,
};

/** How long a link from `dfs ui` waits to be used. */
export const SIGN_IN_MS = 5 * 60_000;

export interface Viewer {
  user: string;
  home: string;
  mayRunJobs: boolean;
  /** Is the administrator of a local cluster. */
  mayBreak: boolean;
  /** The address of each master. */
  masters: string[];
}

export type ChunkState = ChunkHealth | 'writing';

export interface ReplicaView {
  node: NodeId;
  /** `away` is on a suspect node. `copied` and `replaced` last a few seconds, so as to be seen. */
  state: 'good' | 'corrupt' | 'away' | 'arriving' | 'copied' | 'replaced';
  /** The node that it is being copied from, or just was. */
  from?: NodeId;
}

/** Which chunk of which file. */
export interface ChunkName {
  path: string;
  index: number;
}

export interface ChunkView extends ChunkRef {
  /** Absent if it is in no file, or in none that the viewer may read. */
  name?: ChunkName;
  state: ChunkState;
  wanted: number;
  replicas: ReplicaView[];
}

export interface ChunkTotals extends Record<ChunkState, number> {
  chunks: number;
  bytes: number;
  corruptReplicas: number;
}

export interface NodeView extends Omit<NodeStatus, 'pid' | 'dir' | 'setAside'> {
  slots: number;
  busySlots: number;
  /** Whether its process exists. Only for a viewer who may break the cluster. */
  isRunning?: boolean;
}

export interface ClusterTotals {
  nodes: Record<NodeStatus['state'], number>;
  slots: number;
  busySlots: number;
  usedBytes: number;
}

export interface ClusterView {
  safeMode: SafeMode;
  masters: Pick<MasterStatus, 'id' | 'role' | 'url'>[];
  totals: ClusterTotals & { chunks: ChunkTotals };
  /** If there are too many nodes or chunks to show, those in trouble are chosen first. */
  nodes: NodeView[];
  chunks: ChunkView[];
  /** Oldest first. */
  events: DescribedEntry[];
}

export interface TrashView {
  totals: TrashTotals;
  /** The visitor's own, newest first. */
  entries: TrashEntry[];
  hasMore: boolean;
}

export interface FolderView {
  status: FileStatus;
  entries: FileStatus[];
  hasMore: boolean;
}

export interface FileView {
  status: FileStatus;
  chunkCount: number;
  chunks: ChunkView[];
}

export interface Preview {
  /** An encoding's name, or `binary` if the text is a dump of bytes. */
  format: string;
  text: string;
  isWhole: boolean;
}

export interface JobRow
  extends Pick<JobStatus, 'id' | 'name' | 'owner' | 'state' | 'submittedAt' | 'durationMs'> {
  tasks: number;
  done: number;
}

/** How a quantity varies over the winning attempts of a stage. */
export interface Spread {
  total: number;
  median: number;
  most: number;
  /** The task that has the most. */
  topTask: number;
  /** Evenly spaced samples, from the least to the most. */
  quantiles: number[];
}

export interface StageView extends Omit<StageStatus, 'attempts'> {
  /** Its place in the job, from 1. */
  stageNumber: number;
  /** Its output is a shuffle. */
  isShuffled: boolean;
  /** An earlier job ran all of it. */
  isReused: boolean;
  hasFailures: boolean;
  durationsMs?: Spread;
  bytes?: Spread;
}

/** `other` is an attempt with no preferred node, such as a reducer's. */
export type AttemptKind = 'failed' | 'speculative' | 'rerun' | 'remote' | 'local' | 'other';

export interface Bar extends Pick<AttemptStatus, 'startMs' | 'durationMs'> {
  kind: AttemptKind;
  /** Attempts that overlap on a node are in different lanes. */
  lane: number;
  /** One attempt, or how many were merged into this bar. */
  of:
    | (AttemptStatus & { stage: StageId; stageNumber: number; task: number; ordinal: number })
    | number;
}

export interface Timeline {
  rows: { node: NodeId; lanes: number; bars: Bar[] }[];
  /** All nodes that ran an attempt, which may be more than the rows. */
  nodes: number;
  kinds: Record<AttemptKind, number>;
}

export interface JobView extends Omit<JobStatus, 'stages'> {
  stages: StageView[];
  stageCount: number;
  timeline: Timeline;
  /** The end of the log. */
  log: (LogEntry & { stageNumber: number })[];
  isLogWhole: boolean;
}
