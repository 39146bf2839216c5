// A job's status, in words.

import { counted, formatDuration, formatSize } from '../../base/units.ts';
import {
  type AttemptStatus,
  type JobStatus,
  type StageStatus,
  stageNumber,
} from '../../protocol/jobs.ts';
import { formatTime, table } from '../output.ts';
import { bar } from '../progress.ts';

/** In a larger stage, only the tasks with something to explain are listed. */
const TASKS_SHOWN = 50;

export function progressOf({ id, stages, waitingFor, counters, durationMs }: JobStatus): string {
  const sum = (field: 'done' | 'tasks'): number =>
    stages.reduce((total, stage) => total + stage[field], 0);
  const current = stages.filter(({ running }) => running > 0);
  const doing = current.map(({ role, done, tasks }) => `${role} ${done}/${tasks}`).join(', ');
  const reruns = counters.rerunTasks > 0 ? `, ${counted(counters.rerunTasks, 'rerun')}` : '';
  const what = waitingFor ? `waiting for ${waitingFor}` : doing + reruns;
  return `job ${id} ${bar(sum('done'), sum('tasks') || 1)} ${formatDuration(durationMs)}  ${what}`;
}

export function summaryOf(status: JobStatus): string {
  const { id, name, state, durationMs, output, counters, userCounters, waitingFor } = status;
  const { mapTasks, dataLocalMapTasks, localBytes, remoteBytes, shuffledBytes, spills } = counters;
  const share = mapTasks > 0 ? ` (${Math.floor((100 * dataLocalMapTasks) / mapTasks)}%)` : '';
  const speculative =
    counters.speculativeTasks > 0
      ? `, and ${counted(counters.speculativeTasks, 'speculative attempt')}`
      : '';
  const rows = [
    ...(waitingFor ? [['waiting for', waitingFor]] : []),
    ['map tasks', `${mapTasks}, of which ${dataLocalMapTasks} ran where their chunk is${share}`],
    ['reduce tasks', String(counters.reduceTasks)],
    ['reruns', `${counters.rerunTasks}${speculative}`],
    [
      'read',
      `${formatSize(localBytes)} from local disks, ${formatSize(remoteBytes)} over the network`,
    ],
    [
      'shuffled',
      `${formatSize(shuffledBytes)}${spills > 0 ? `, with ${counted(spills, 'spill')}` : ''}`,
    ],
    ...Object.entries(userCounters).map(([counter, total]) => [
      printable(counter),
      total.toLocaleString('en-US'),
    ]),
    ...(output && state === 'succeeded' ? [['output', output]] : []),
  ];
  const verb = {
    running: 'has run for',
    succeeded: 'succeeded in',
    failed: 'failed after',
    killed: 'was killed after',
  }[state];
  return `Job ${id} (${printable(name)}) ${verb} ${formatDuration(durationMs)}\n${table(rows.map(([label, text]) => [`  ${label}`, text]))}`;
}

export function killOutcomeOf({ id, state }: JobStatus): string {
  return state === 'killed' ? `Killed job ${id}` : `Job ${id} had already ${state}`;
}

export function stagesOf({ stages }: JobStatus): string {
  return stages.map((stage) => describeStage(stage, stages)).join('\n\n');
}

function describeStage(stage: StageStatus, all: StageStatus[]): string {
  const { id, label, tasks, done, attempts = [] } = stage;
  const parents = stage.parents.map((parent) => stageNumber(all, parent));
  const after = parents.length > 0 ? `, after stage ${parents.join(' and ')}` : '';
  const head = `Stage ${stageNumber(all, id)}: ${printable(label)} (${done} of ${counted(tasks, 'task')} done${after})`;
  const isPlain = (tries: AttemptStatus[]): boolean =>
    tries.length <= 1 && tries[0]?.outcome !== 'running' && tries[0]?.local !== false;
  const shown = [...attempts.entries()].filter(
    ([, tries]) => tries.length > 0 && (tasks <= TASKS_SHOWN || !isPlain(tries)),
  );
  const rows = shown.flatMap(([task, tries]) =>
    tries.map(({ node, local, outcome, durationMs, reason, speculative }, index) => [
      index === 0 ? `  ${task}` : '',
      node,
      local === undefined ? '-' : local ? 'local' : 'remote',
      outcome,
      formatDuration(durationMs),
      reason ? `${speculative ? 'speculative' : 'again'}, because ${reason.split('\n')[0]}` : '',
    ]),
  );
  const listed =
    rows.length > 0
      ? [table([['  TASK', 'NODE', 'INPUT', 'OUTCOME', 'TIME', ''], ...rows]).replace(/ +$/gm, '')]
      : [];
  const hidden = attempts.filter((tries) => tries.length > 0).length - shown.length;
  const rest =
    hidden > 0
      ? [`  ${counted(hidden, 'other task')} ran once, with nothing to explain; --json lists them`]
      : [];
  return [head, ...listed, ...rest].join('\n');
}

export function listOf(jobs: JobStatus[]): string {
  const rows = jobs.map(({ id, state, owner, submittedAt, durationMs, name }) => [
    String(id),
    state,
    owner,
    formatTime(Date.parse(submittedAt)),
    formatDuration(durationMs),
    printable(name),
  ]);
  return table([['ID', 'STATE', 'OWNER', 'SUBMITTED', 'TIME', 'NAME'], ...rows]);
}

/** Names are chosen by whoever submitted the job, and must not steer the reader's terminal. */
function printable(name: string): string {
  return name.replace(
    /\p{Cc}/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
