// What goes into the scheduling core, and what comes out.
import type {
  ApplicationId,
  AttemptId,
  CacheKey,
  JobId,
  StageId,
  TaskError,
  TaskOutcome,
} from '../../../protocol/jobs.ts';
import type { NodeId } from '../../../protocol/storage.ts';
import type { Attempt, Maker, PlacedStage, Winner } from './graph.ts';
import type { ProgressRow } from './progress.ts';

export type SchedulerEvent =
  | { kind: 'nodeJoined'; node: NodeId; slots: number }
  /** Its attempts and its files are gone, even if it comes back. */
  | { kind: 'nodeLost'; node: NodeId }
  /** A node that is leaving finishes what it runs and serves its files, but is given no more. */
  | { kind: 'membership'; node: NodeId; isLeaving: boolean }
  | { kind: 'submitted'; job: JobId; application: ApplicationId; stages: PlacedStage[] }
  /** The work of an earlier master, before any job of that application. `held` has the files that are left. */
  | { kind: 'restored'; application: ApplicationId; rows: ProgressRow[]; held: Set<AttemptId> }
  | ({ kind: 'attemptEnded'; attempt: AttemptId } & TaskOutcome)
  /** A complete job could not be finished, because these outputs of its last stage are gone. */
  | { kind: 'reopened'; job: JobId; lost: AttemptId[] }
  /** It was finished, or it failed, or it was killed. */
  | { kind: 'jobEnded'; job: JobId }
  | { kind: 'forgotten'; application: ApplicationId; stages: StageId[]; caches: number[] }
  /** Comes after all of its jobs have ended. */
  | { kind: 'applicationEnded'; application: ApplicationId }
  | { kind: 'tick' };

export type SchedulerEffect =
  | { kind: 'launch'; attempt: Attempt }
  | { kind: 'cancel'; attempt: Attempt }
  | { kind: 'discard'; attempt: Attempt; cache?: undefined }
  | { kind: 'discard'; attempt: Maker; application: ApplicationId; cache: CacheKey }
  | { kind: 'won'; attempt: Winner }
  /** It had won under an earlier master, and that job now makes use of it. */
  | { kind: 'adopted'; attempt: Winner; job: JobId }
  | { kind: 'complete'; job: JobId; winners: Winner[] }
  | { kind: 'failed'; job: JobId; error: TaskError; failedOn: NodeId[] };
