// Events in plain words.

import { counted, formatDuration } from '../../base/units.ts';
import type { ClusterEvent, Fault, Tone } from '../../protocol/events.ts';
import { SUSPECT_AFTER_MS } from '../../protocol/limits.ts';
import type { ChunkId, Membership } from '../../protocol/storage.ts';
import type { ChunkName } from '../../protocol/views.ts';

type Kind = ClusterEvent['kind'];

const TONES: Record<Exclude<Kind, 'more'>, Tone> = {
  masterStarted: 'plain',
  elected: 'warning',
  safeMode: 'warning',
  fault: 'plain',
  live: 'good',
  suspect: 'warning',
  dead: 'bad',
  membership: 'plain',
  readOnly: 'bad',
  writable: 'good',
  corrupt: 'bad',
  copied: 'plain',
  moved: 'plain',
  trimmed: 'plain',
  healed: 'good',
  jobStarted: 'plain',
  jobSucceeded: 'good',
  jobFailed: 'bad',
  jobKilled: 'warning',
  stageDone: 'plain',
  rerun: 'warning',
  speculated: 'warning',
  overtook: 'good',
};

const MEMBERSHIPS: Record<Membership, string> = {
  member: 'is a member again',
  decommissioning: 'is leaving: it takes no new tasks, and its chunks are copied elsewhere',
  decommissioned: 'is decommissioned, and can be switched off',
};

const FOLDED: Record<Extract<ClusterEvent, { kind: 'more' }>['of'], [noun: string, verb: string]> =
  {
    corrupt: ['replica', 'turned out corrupt'],
    copied: ['replica', 'copied'],
    moved: ['replica', 'moved'],
    trimmed: ['replica', 'removed as excess'],
    jobStarted: ['job', 'started'],
    jobSucceeded: ['job', 'succeeded'],
    jobFailed: ['job', 'failed'],
    jobKilled: ['job', 'killed'],
    stageDone: ['stage', 'finished'],
    rerun: ['task', 'ran again'],
    speculated: ['task', 'got a second attempt'],
    overtook: ['second attempt', 'won'],
  };

export function toneOf(event: ClusterEvent): Tone {
  if (event.kind === 'safeMode' && !event.on) return 'plain';
  return TONES[event.kind === 'more' ? event.of : event.kind];
}

export function wordsFor(
  event: ClusterEvent,
  nameOf?: (chunk: ChunkId) => ChunkName | undefined,
): string {
  const chunk = (id: ChunkId): string => {
    const name = nameOf?.(id);
    return name ? `chunk ${name.index} of ${name.path}` : `chunk ${id.slice(0, 8)}`;
  };
  switch (event.kind) {
    case 'masterStarted':
      return 'The master started. It learns from the nodes where the replicas are';
    case 'elected':
      return `The master at ${event.url} leads, in term ${event.term}`;
    case 'safeMode':
      return event.on ? 'Safe mode is on: nothing changes, or is repaired' : 'Safe mode is off';
    case 'fault':
      return `The administrator ${wordsForFault(event, chunk)}`;
    case 'live':
      return `${event.node} is live${holding(event.replicas)}`;
    case 'suspect':
      return event.wasSilent
        ? `${event.node} is suspect: it has been silent for ${formatDuration(SUSPECT_AFTER_MS)}`
        : `${event.node} is suspect: its link to the master closed`;
    case 'dead':
      return `${event.node} is taken for dead${holding(event.replicas)}`;
    case 'membership':
      return `${event.node} ${MEMBERSHIPS[event.to]}`;
    case 'readOnly':
      return `${event.node} is read-only, and gets no new chunks: ${event.fault}`;
    case 'writable':
      return `${event.node} can write to its disk again`;
    case 'corrupt':
      return `${event.node} found its replica of ${chunk(event.chunk)} corrupt`;
    case 'copied':
      return `Copied ${chunk(event.chunk)} from ${event.from} to ${event.node}`;
    case 'moved':
      return `Moved ${chunk(event.chunk)} from ${event.from} to ${event.node}`;
    case 'trimmed':
      return `Removed ${chunk(event.chunk)} from ${event.node}: it has enough replicas elsewhere`;
    case 'healed':
      return 'Every chunk has all its replicas again';
    case 'jobStarted':
      return `Job ${event.job} (${event.name}) ${event.isResumed ? 'goes on, and keeps its finished tasks' : 'started'}`;
    case 'jobSucceeded':
      return `Job ${event.job} (${event.name}) succeeded in ${formatDuration(event.durationMs)}`;
    case 'jobFailed':
      return `Job ${event.job} (${event.name}) failed: ${event.reason}`;
    case 'jobKilled':
      return `Job ${event.job} (${event.name}) ended: ${event.reason}`;
    case 'stageDone':
      return `Job ${event.job} finished a stage of ${counted(event.tasks, `${event.role} task`)}`;
    case 'rerun':
      return `Job ${event.job} runs ${event.role} task ${event.task} again on ${event.node}, because ${event.reason}`;
    case 'speculated':
      return `Job ${event.job} also tries ${event.role} task ${event.task} on ${event.node}, because ${event.reason}`;
    case 'overtook':
      return `Job ${event.job}: the second attempt of ${event.role} task ${event.task}, on ${event.node}, finished first`;
    case 'more': {
      const [noun, verb] = FOLDED[event.of];
      return `${counted(event.count, `more ${noun}`)} ${verb}`;
    }
  }
}

function holding(replicas: number): string {
  return replicas > 0 ? `, with ${counted(replicas, 'replica')}` : '';
}

function wordsForFault(fault: Fault, chunk: (id: ChunkId) => string): string {
  if (fault.action === 'addNode') return 'adds a node';
  if (fault.action === 'corrupt') return `flips a bit in one replica of ${chunk(fault.chunk)}`;
  return `${fault.action}s ${fault.node}`;
}
