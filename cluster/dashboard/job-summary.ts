// Cuts a job's status down to a bounded size.
import { clipped, headline } from '../../base/headline.ts';
import {
  type AttemptStatus,
  type JobStatus,
  type LogEntry,
  type StageStatus,
  stageNumber,
} from '../../protocol/jobs.ts';
import { type JobView, SHOWN, type Spread, type StageView } from '../../protocol/views.ts';
import { timelineOf } from './timeline.ts';

const MESSAGE_CHARACTERS = 4000;
const FRAMES = 20;

export function summarise(status: JobStatus, log: LogEntry[]): JobView {
  const { stages, error, userCounters, warnings } = status;
  const counters = Object.entries(userCounters).slice(0, SHOWN.counters);
  const shown = stagesAtWork(stages);
  return {
    ...status,
    error: error && {
      ...error,
      message: clipped(error.message, MESSAGE_CHARACTERS),
      frames: error.frames.slice(0, FRAMES).map(headline),
      input: error.input && { ...error.input, record: headline(error.input.record) },
    },
    warnings: warnings.map(({ key, message }) => ({
      key: headline(key),
      message: clipped(message, MESSAGE_CHARACTERS),
    })),
    userCounters: Object.fromEntries(counters.map(([name, total]) => [headline(name), total])),
    stages: shown.map((stage) => stageView(stage, stages, shown)),
    stageCount: stages.length,
    timeline: timelineOf(stages, status.durationMs),
    ...logTail(log, stages),
  };
}

/** Of too many stages, the ones around the first that is not done. */
function stagesAtWork(stages: StageStatus[]): StageStatus[] {
  const current = stages.findIndex(({ done, tasks }) => done < tasks);
  const wanted = current < 0 ? stages.length : current + SHOWN.stages / 2;
  const end = Math.min(stages.length, Math.max(wanted, SHOWN.stages));
  return stages.slice(Math.max(0, end - SHOWN.stages), end);
}

function stageView(
  { attempts: listed, ...stage }: StageStatus,
  all: StageStatus[],
  shown: StageStatus[],
): StageView {
  const attempts = listed ?? [];
  const winners = attempts.map((tries) => tries.findLast(({ outcome }) => outcome === 'succeeded'));
  return {
    ...stage,
    label: clipped(stage.label, MESSAGE_CHARACTERS / 4),
    parents: stage.parents.filter((parent) => shown.some(({ id }) => id === parent)),
    stageNumber: stageNumber(all, stage.id),
    isShuffled: stage.id !== all.at(-1)?.id,
    isReused: !listed,
    hasFailures: attempts.some((tries) => tries.at(-1)?.outcome === 'failed'),
    durationsMs: spreadOf(winners, ({ durationMs }) => durationMs),
    bytes: spreadOf(winners, ({ bytes = 0 }) => bytes),
  };
}

function spreadOf(
  winners: (AttemptStatus | undefined)[],
  measure: (attempt: AttemptStatus) => number,
): Spread | undefined {
  const sorted = Float64Array.from(
    winners.filter((winner) => winner !== undefined),
    measure,
  ).sort();
  if (sorted.length === 0) return undefined;
  const last = sorted.length - 1;
  const count = Math.min(SHOWN.quantiles, sorted.length);
  return {
    total: sorted.reduce((total, value) => total + value, 0),
    median: sorted[Math.floor(last / 2)],
    most: sorted[last],
    topTask: winners.findIndex((winner) => winner && measure(winner) === sorted[last]),
    quantiles: Array.from(
      { length: count },
      (_, step) => sorted[Math.round((step * last) / Math.max(1, count - 1))],
    ),
  };
}

function logTail(whole: LogEntry[], stages: StageStatus[]): Pick<JobView, 'log' | 'isLogWhole'> {
  const log: JobView['log'] = [];
  let room = SHOWN.logCharacters;
  for (const entry of whole.slice(-SHOWN.logEntries).reverse()) {
    const text = entry.text.slice(-room);
    if (room > 0) log.unshift({ ...entry, stageNumber: stageNumber(stages, entry.stage), text });
    room -= entry.text.length;
  }
  return { log, isLogWhole: room >= 0 && log.length === whole.length };
}
