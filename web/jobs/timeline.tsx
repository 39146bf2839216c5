import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted, formatDuration } from '../../base/units.ts';
import type { AttemptKind, Bar, JobView } from '../../protocol/views.ts';
import { moveFocusWithArrows } from '../parts/arrow-keys.ts';
import { Empty, Panel, Table } from '../parts/basics.tsx';
import { number, percent } from '../parts/format.ts';

const ROOMY_LANES = 16;
const TICKS = 6;
const SETBACKS_SHOWN = 50;

const KINDS: Record<AttemptKind, string> = {
  local: 'local',
  remote: 'remote',
  other: 'reads no chunk',
  rerun: 'rerun',
  speculative: 'speculative',
  failed: 'failed or lost',
};

const OUTCOMES = {
  running: 'has run for',
  succeeded: 'succeeded in',
  failed: 'failed after',
  lost: 'was lost with its node after',
  cancelled: 'was stopped after',
};

export function TimelinePanel({ job: { timeline, durationMs } }: { job: JobView }): JSX.Element {
  const { rows, kinds, nodes } = timeline;
  const [chosenKey, choose] = useState<string>();
  const bars = rows.flatMap(({ node, bars }) =>
    bars.map((bar, index) => ({ node, bar, key: keyOf(node, bar, index) })),
  );
  const chosen = bars.find(({ key }) => key === chosenKey);
  const stop = (chosen ?? bars[0])?.key;
  const spanMs = Math.max(1, durationMs);
  const isDense = rows.reduce((total, { lanes }) => total + lanes, 0) > ROOMY_LANES;
  const notes = [
    ...(rows.length < nodes ? [`${rows.length} of ${counted(nodes, 'node')}`] : []),
    ...(bars.some(({ bar }) => typeof bar.of === 'number') ? ['ordinary attempts are merged'] : []),
  ];
  if (rows.length === 0) {
    return (
      <Panel title="Timeline">
        <Empty title="No task has started">
          Attempts appear here, each on the row of its node.
        </Empty>
      </Panel>
    );
  }
  return (
    <Panel title="Timeline" note={notes.join('; ') || 'each bar is an attempt of a task'}>
      <div
        class={`timeline ${isDense ? 'dense' : ''}`}
        role="toolbar"
        aria-label="Attempts"
        onKeyDown={moveFocusWithArrows}
      >
        <div class="axis" aria-hidden="true">
          {ticksUpTo(spanMs).map((ms) => (
            <span key={ms} style={{ left: percent(ms, spanMs) }}>
              {ms === 0 ? '0' : formatDuration(ms).replace(/ 0 s$/, '')}
            </span>
          ))}
        </div>
        {rows.map(({ node, lanes, bars }) => (
          <div key={node} class="track">
            <span>{node}</span>
            <div style={{ '--lanes': lanes }}>
              {bars.map((bar, index) => {
                const key = keyOf(node, bar, index);
                const { kind, lane, startMs, durationMs, of } = bar;
                const place = {
                  left: percent(startMs, spanMs),
                  width: percent(durationMs, spanMs),
                };
                return (
                  <button
                    type="button"
                    key={key}
                    class={`bar ${kind} ${typeof of === 'number' ? '' : of.outcome}`}
                    style={{ ...place, '--lane': lane }}
                    tabIndex={key === stop ? 0 : -1}
                    aria-pressed={key === chosenKey}
                    aria-label={describe(node, bar)}
                    onFocus={() => choose(key)}
                    onClick={() => choose(key)}
                  >
                    {typeof of !== 'number' && <span>{of.task}</span>}
                  </button>
                );
              })}
            </div>
          </div>
        ))}
      </div>
      <ul class="legend">
        {(Object.keys(KINDS) as AttemptKind[]).map((kind) => (
          <li key={kind} class={kinds[kind] === 0 ? 'unused' : ''}>
            <i class={`bar ${kind}`} /> {KINDS[kind]} <strong>{number(kinds[kind])}</strong>
          </li>
        ))}
      </ul>
      <footer class="detail">
        {chosen ? (
          describe(chosen.node, chosen.bar)
        ) : (
          <span class="quiet">Choose a bar to see what it is.</span>
        )}
      </footer>
    </Panel>
  );
}

/** The attempts that need explaining, in words. */
export function Setbacks({ job: { timeline } }: { job: JobView }): JSX.Element | null {
  const total = timeline.kinds.failed + timeline.kinds.rerun + timeline.kinds.speculative;
  const shown = timeline.rows
    .flatMap(({ bars }) => bars)
    .flatMap(({ kind, of }) =>
      typeof of !== 'number' && (kind === 'failed' || of.reason) ? [{ kind, ...of }] : [],
    )
    .sort((a, b) => a.startMs - b.startMs)
    .slice(0, SETBACKS_SHOWN);
  if (shown.length === 0) return null;
  return (
    <Panel title="Setbacks" note={shown.length < total && `${shown.length} of ${number(total)}`}>
      <Table
        isCapped
        label="setbacks"
        columns={['>Start', 'Task', 'Node', 'Attempt', 'What happened']}
      >
        {shown.map(({ kind, stageNumber, task, node, outcome, reason, startMs, durationMs }) => (
          <tr key={`${stageNumber} ${task} ${startMs} ${node}`}>
            <td class="number quiet">{formatDuration(Math.max(0, startMs))}</td>
            <th scope="row">
              stage {stageNumber}, task {task}
            </th>
            <td>{node}</td>
            <td>
              <i class={`bar ${kind}`} /> {kind === 'failed' ? outcome : KINDS[kind]}
            </td>
            <td class="wide">
              {reason && `Started because ${reason}. `}It {OUTCOMES[outcome]}{' '}
              {formatDuration(durationMs)}.
            </td>
          </tr>
        ))}
      </Table>
    </Panel>
  );
}

/** Times are rounded anew at each look, so they cannot tell one attempt from the next. */
function keyOf(node: string, { of }: Bar, index: number): string {
  return typeof of === 'number' ? `${node} ${index}` : `${of.stage} ${of.task} ${of.ordinal}`;
}

function describe(node: string, { kind, of, durationMs }: Bar): string {
  const time = formatDuration(durationMs);
  if (typeof of === 'number') {
    return `${counted(of, 'attempt')} on ${node} within ${time}; most: ${KINDS[kind]}`;
  }
  const { stageNumber, task, outcome, local, reason, speculative } = of;
  const where =
    local === undefined ? '' : local ? ', where its input is,' : ', away from its input,';
  const why = reason
    ? ` It ${speculative ? 'was speculative' : 'was a rerun'}, because ${reason}.`
    : '';
  return `Task ${task} of stage ${stageNumber}, on ${node}${where || ','} ${OUTCOMES[outcome]} ${time}.${why}`;
}

/** Round times, short of the end so that the last one's text has room. */
function ticksUpTo(spanMs: number): number[] {
  const unitMs = spanMs > TICKS * 60_000 ? 60_000 : 1;
  const rough = spanMs / TICKS / unitMs;
  const power = 10 ** Math.max(0, Math.floor(Math.log10(rough)));
  const stepMs = unitMs * power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  return Array.from({ length: Math.ceil((0.94 * spanMs) / stepMs) }, (_, index) => index * stepMs);
}
