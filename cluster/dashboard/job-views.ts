import { realWorld } from '../../base/world.ts';
import type { Scheduler } from '../../mapreduce/scheduler/scheduler.ts';
import type { JobId, JobStatus } from '../../protocol/jobs.ts';
import type { Identity } from '../../protocol/rpc.ts';
import { type JobRow, type JobView, SHOWN } from '../../protocol/views.ts';
import { ResultCache } from '../master/result-cache.ts';
import { summarise } from './job-summary.ts';

type Page = { jobs: JobRow[]; hasMore: boolean };

/** Jobs as one user may see them. A view costs as much as its job has tasks, so it is cached. */
export class JobViews {
  readonly #scheduler: Scheduler;
  readonly #pages = new ResultCache<Page>(realWorld);
  readonly #views = new ResultCache<JobView>(realWorld);

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  list(before: JobId | undefined, who: Identity): Promise<Page> {
    return this.#pages.get(keyOf(who, before), () => {
      const jobs = this.#scheduler.latestJobs(who, SHOWN.jobs + 1, before);
      return { jobs: jobs.slice(0, SHOWN.jobs).map(rowOf), hasMore: jobs.length > SHOWN.jobs };
    });
  }

  view(id: JobId, who: Identity): Promise<JobView> {
    const { jobStatus, jobLog } = this.#scheduler.handlers;
    return this.#views.get(keyOf(who, id), async () =>
      summarise(await jobStatus({ id }, who), await jobLog({ id }, who)),
    );
  }
}

function keyOf({ user, admin }: Identity, id: JobId | undefined): string {
  return JSON.stringify([user, admin, id]);
}

function rowOf({ id, name, owner, state, submittedAt, durationMs, stages }: JobStatus): JobRow {
  const sum = (field: 'tasks' | 'done'): number =>
    stages.reduce((total, stage) => total + stage[field], 0);
  return {
    id,
    name,
    owner,
    state,
    submittedAt,
    durationMs,
    tasks: sum('tasks'),
    done: sum('done'),
  };
}
