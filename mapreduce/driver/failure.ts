import { counted } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobStatus } from '../../protocol/jobs.ts';

const FRAMES_SHOWN = 8;

/** Why a job did not succeed, with the user's own error and code first. */
export function explainFailure({ id, state, error, output }: JobStatus): string {
  const unchanged = output === undefined ? [] : [`${output} is unchanged`];
  if (state === 'killed' || !error)
    return [`job ${id} ended: ${error?.message}`, ...unchanged].join('; ');
  const { message, frames, input, attempts, nodes = 0 } = error;
  const lines = [`job ${id} failed: ${message}`, ...frames.slice(0, FRAMES_SHOWN)];
  if (input && 'path' in input)
    lines.push(`input  ${input.path}, byte ${input.offset}: ${quoted(input.record)}`);
  else if (input) lines.push(`input  ${input.record}`);
  const tries = attempts ? [`tried ${counted(attempts, 'time')} on ${counted(nodes, 'node')}`] : [];
  const facts = [...tries, ...unchanged].join('; ');
  lines.push(`${facts && `${facts}. `}More: dfs job logs ${id}`);
  return lines.join('\n  ');
}

/** Its stack begins where the user's code threw, on the node. */
export function jobError(status: JobStatus): HyraxError {
  return new HyraxError('EJOB', explainFailure(status));
}

function quoted(record: string): string {
  return `"${record
    .split('\t')
    .map((field) => JSON.stringify(field).slice(1, -1))
    .join('<TAB>')}"`;
}
