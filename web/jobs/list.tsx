import type { JSX } from 'preact';
import { formatDuration } from '../../base/units.ts';
import type { JobState } from '../../protocol/jobs.ts';
import { useLive } from '../live.ts';
import { Badge, Empty, ErrorNotice, Meter, type SignTone, Table } from '../parts/basics.tsx';
import { dateTime, number } from '../parts/format.ts';
import { linkTo } from '../routes.ts';

export const JOB_TONES: Record<JobState, SignTone> = {
  running: 'busy',
  succeeded: 'good',
  failed: 'bad',
  killed: 'warning',
};

export function JobList({ before }: { before?: number }): JSX.Element {
  const { view, error } = useLive('jobs', { before });
  if (!view) return <ErrorNotice error={error} />;
  const { jobs, hasMore } = view;
  return (
    <>
      <header class="heading">
        <h1>Jobs</h1>
      </header>
      <section class="panel">
        {jobs.length === 0 ? (
          <Empty
            title="No job has run yet"
            command="dfs job submit wordcount --input /books --output /counts"
          >
            Submit one, or run a program, and watch its tasks go to the nodes.
          </Empty>
        ) : (
          <Table
            label="jobs"
            columns={['>Job', 'Name', 'State', 'Tasks', 'Owner', 'Submitted', '>Time']}
          >
            {jobs.map(({ id, name, state, done, tasks, owner, submittedAt, durationMs }) => (
              <tr key={id}>
                <td class="number quiet">{id}</td>
                <th scope="row" class="wide">
                  <a href={linkTo({ view: 'job', id })}>{name}</a>
                </th>
                <td>
                  <Badge tone={JOB_TONES[state]}>{state}</Badge>
                </td>
                <td>
                  <Meter part={done} whole={tasks} /> {number(done)}{' '}
                  <span class="quiet">of {number(tasks)}</span>
                </td>
                <td>{owner}</td>
                <td class="quiet">{dateTime(Date.parse(submittedAt))}</td>
                <td class="number">{formatDuration(durationMs)}</td>
              </tr>
            ))}
          </Table>
        )}
        {(hasMore || before !== undefined) && (
          <footer class="pages">
            {before !== undefined && <a href={linkTo({ view: 'jobs' })}>Newest jobs</a>}
            {hasMore && <a href={linkTo({ view: 'jobs', before: jobs.at(-1)?.id })}>Older jobs</a>}
          </footer>
        )}
      </section>
    </>
  );
}
