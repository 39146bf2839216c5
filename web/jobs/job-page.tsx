import type { JSX } from 'preact';
import { counted, formatDuration, formatSize } from '../../base/units.ts';
import type { JobView } from '../../protocol/views.ts';
import { useLive } from '../live.ts';
import { call } from '../master.ts';
import { Action } from '../parts/action.tsx';
import { Badge, ErrorNotice, Figure, Notice, Panel, Scroller, Table } from '../parts/basics.tsx';
import { dateTime, number, sentence } from '../parts/format.ts';
import { linkTo } from '../routes.ts';
import { JOB_TONES } from './list.tsx';
import { Skew } from './skew.tsx';
import { StageGraph } from './stage-graph.tsx';
import { Setbacks, TimelinePanel } from './timeline.tsx';

const EVERY_MS = 400;

export function JobPage({ id }: { id: number }): JSX.Element {
  const { view: job, error } = useLive('job', { id }, ({ state }) =>
    state === 'running' ? EVERY_MS : undefined,
  );
  if (!job) return <ErrorNotice error={error} />;
  const { name, state, owner, submittedAt, output, waitingFor, warnings, stages } = job;
  return (
    <>
      <header class="heading">
        <div>
          <h1>
            <span>
              <span class="quiet">Job {id}</span> {name}
            </span>
            <Badge tone={JOB_TONES[state]}>{state}</Badge>
          </h1>
          <p class="quiet">
            Submitted by {owner}, {dateTime(Date.parse(submittedAt))}.{' '}
            {output && state === 'succeeded' && (
              <>
                Its output is in <a href={linkTo({ view: 'files', path: output })}>{output}</a>.
              </>
            )}
            {waitingFor && `It waits for ${waitingFor}.`}
          </p>
        </div>
        {state === 'running' && (
          <Action class="danger" question={`Kill job ${id}?`} run={() => call('killJob', { id })}>
            Kill job
          </Action>
        )}
      </header>
      <Failure job={job} />
      {warnings.map(({ key, message }) => (
        <Notice key={key} tone="warning">
          {sentence(message)}
        </Notice>
      ))}
      <Figures job={job} />
      <div class="stack">
        {stages.length > 0 && <StageGraph job={job} />}
        <TimelinePanel job={job} />
        <Setbacks job={job} />
        <Skew stages={stages} />
        <Counters job={job} />
        <Log job={job} />
      </div>
    </>
  );
}

function Failure({ job: { error, state, output } }: { job: JobView }): JSX.Element | null {
  if (!error) return null;
  const { message, frames, input, attempts, nodes = 0 } = error;
  return (
    <Notice tone={state === 'killed' ? 'warning' : 'bad'}>
      <strong class="message">{state === 'killed' ? sentence(message) : message}</strong>
      {frames.length > 0 && <pre>{frames.join('\n')}</pre>}
      {input && (
        <p>
          On this input{'path' in input && `, at byte ${number(input.offset)} of ${input.path}`}:{' '}
          <code>{input.record}</code>
        </p>
      )}
      <p>
        {attempts ? `Tried ${counted(attempts, 'time')} on ${counted(nodes, 'node')}. ` : ''}
        {output && `${output} is unchanged.`}
      </p>
    </Notice>
  );
}

function Figures({ job: { counters, durationMs } }: { job: JobView }): JSX.Element {
  const { mapTasks, dataLocalMapTasks, reduceTasks, localBytes, remoteBytes } = counters;
  return (
    <dl class="figures">
      <Figure label="Time" value={formatDuration(durationMs)}>
        {counted(counters.rerunTasks, 'rerun')}, {number(counters.speculativeTasks)} speculative
      </Figure>
      <Figure label="Tasks done" value={number(mapTasks + reduceTasks)}>
        {number(dataLocalMapTasks)} of {counted(mapTasks, 'map')} local
      </Figure>
      <Figure label="Read" value={formatSize(localBytes + remoteBytes)}>
        {formatSize(remoteBytes)} over the network
      </Figure>
      <Figure label="Shuffled" value={formatSize(counters.shuffledBytes)}>
        with {counted(counters.spills, 'spill')}
      </Figure>
    </dl>
  );
}

function Counters({ job }: { job: JobView }): JSX.Element | null {
  const counters = Object.entries(job.userCounters);
  if (counters.length === 0) return null;
  return (
    <Panel title="Counters" note="kept by the job's own code">
      <Table label="counters" columns={['>Total', 'Name']}>
        {counters.map(([name, total]) => (
          <tr key={name}>
            <td class="number">{number(total)}</td>
            <th scope="row" class="wide">
              {name}
            </th>
          </tr>
        ))}
      </Table>
    </Panel>
  );
}

function Log({ job: { id, log, isLogWhole } }: { job: JobView }): JSX.Element {
  const note = log.length === 0 ? 'its tasks have printed nothing' : 'what its tasks printed';
  return (
    <Panel title="Log" note={isLogWhole ? note : `its end; dfs job logs ${id} has it all`}>
      {log.length > 0 && (
        <Scroller label="What the tasks printed" class="text log">
          {log.map(({ node, stageNumber, partition, text }, index) => (
            <div key={index}>
              <span class="quiet">
                {node}, stage {stageNumber}, task {partition}
              </span>
              <pre>{text.trimEnd()}</pre>
            </div>
          ))}
        </Scroller>
      )}
    </Panel>
  );
}
