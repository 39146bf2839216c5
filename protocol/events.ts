// What happens in a cluster. The same events make the master's log, the dashboard's feed and the
// narration of the demos.
import type { JobId, StageId, StageRole } from './jobs.ts';
import type { ChunkId, Membership, NodeId } from './storage.ts';

export type ReplicaEvent = { chunk: ChunkId; node: NodeId } & (
  | { kind: 'corrupt' | 'trimmed' }
  | { kind: 'copied' | 'moved'; from: NodeId }
);

export type StorageEvent =
  | ReplicaEvent
  | { kind: 'live' | 'dead'; node: NodeId; replicas: number }
  /** If it was not silent, its link closed. */
  | { kind: 'suspect'; node: NodeId; wasSilent: boolean }
  | { kind: 'membership'; node: NodeId; to: Membership }
  | { kind: 'readOnly'; node: NodeId; fault: string }
  | { kind: 'writable'; node: NodeId }
  | { kind: 'safeMode'; on: boolean }
  /** Replicas were lost, and no chunk is short of any now. */
  | { kind: 'healed' };

interface TaskPlace {
  stage: StageId;
  role: StageRole;
  task: number;
  node: NodeId;
}

export type JobAnnouncement =
  | { kind: 'jobStarted'; name: string; isResumed: boolean }
  | { kind: 'jobSucceeded'; name: string; durationMs: number }
  | { kind: 'jobFailed' | 'jobKilled'; name: string; reason: string }
  | { kind: 'stageDone'; stage: StageId; role: StageRole; tasks: number }
  | ({ kind: 'rerun' | 'speculated'; reason: string } & TaskPlace)
  /** A speculative attempt has won. */
  | ({ kind: 'overtook' } & TaskPlace);

export type JobEvent = JobAnnouncement & { job: JobId; owner: string };

export const NODE_FAULTS = ['kill', 'pause', 'resume', 'restart'] as const;

/** What the administrator of a local cluster can do to it from the dashboard. */
export type Fault =
  | { action: (typeof NODE_FAULTS)[number]; node: NodeId }
  | { action: 'addNode' }
  | { action: 'corrupt'; chunk: ChunkId };

export type ClusterEvent =
  | StorageEvent
  | JobEvent
  | { kind: 'masterStarted' }
  | { kind: 'elected'; term: number; url: string }
  | ({ kind: 'fault' } & Fault)
  /** Stands for events that came too fast to be listed one by one. */
  | { kind: 'more'; of: (ReplicaEvent | JobEvent)['kind']; count: number; owner?: string };

export type Tone = 'plain' | 'good' | 'warning' | 'bad';

export interface FeedEntry {
  /** Rises with each entry, also from one run of the master to the next. */
  serial: number;
  atMs: number;
  event: ClusterEvent;
}

/** An entry in words, as one user may see it. */
export interface DescribedEntry extends FeedEntry {
  text: string;
  tone: Tone;
}
