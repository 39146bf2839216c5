import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { History, type Submission } from '../../mapreduce/scheduler/history.ts';
import type { JobResult, JobStatus } from '../../protocol/jobs.ts';
import { JOB_HISTORY } from '../../protocol/limits.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';

let dir: string;
let history: History;
let requests = 0;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  history = new History(dir);
  history.addApplication('app', { user: 'ada', admin: false } as never);
});
afterEach(() => {
  history.close();
  rmSync(dir, { recursive: true });
});

const submit = (independent = false) =>
  history.submit(String(++requests), 'app', { independent } as JobSpec);
const succeeded = ({ id }: Submission) =>
  ({ id, state: 'succeeded', stages: [] }) as unknown as JobStatus;
const end = (job: Submission) =>
  history.end(job, succeeded(job), [{ node: 'a', stage: 1, partition: 0, text: 'hi' }]);

function restart() {
  history.close();
  history = new History(dir);
}

test('the jobs that ended last are kept, and many actions do not push out a submitted job', () => {
  const [long, submitted, first] = [submit(), submit(true), submit()];
  end(submitted);
  end(first);
  for (let count = 0; count < JOB_HISTORY; count++) end(submit());
  end(long);
  expect(
    [long, submitted, first].map(({ id }) => [
      history.status(id, true)?.id,
      history.log(id).length,
    ]),
  ).toEqual([
    [long.id, 1],
    [submitted.id, 1],
    [undefined, 0],
  ]);
  expect(history.summaries()).toHaveLength(JOB_HISTORY + 1);
});

test('a job that was published just before a crash ends with its counters', () => {
  const job = submit();
  const result = { tallies: { own: [[['rows', 7]]], shared: [] } } as unknown as JobResult;
  history.prepareEnd(succeeded(job), result, '17 1700');
  restart();
  expect([history.unfinished(), history.summaries(), history.result(job.id)]).toEqual([
    [{ ...job, draftId: '17 1700' }],
    [],
    undefined,
  ]);
  history.confirmEnd(job);
  expect([history.unfinished(), history.result(job.id)]).toEqual([[], result]);
});

test('an end that cannot be saved is still told, and does not stop the next start', () => {
  const job = submit();
  const db = new Sqlite(join(dir, 'jobs.db'));
  db.exec("CREATE TRIGGER full BEFORE INSERT ON log BEGIN SELECT raise(FAIL, 'disk full'); END");
  db.close();
  expect(() => end(job)).toThrow('disk full');
  expect(history.status(job.id, false)?.state).toBe('succeeded');
  history.removeApplication('app');
  restart();
  expect(history.unfinished()).toEqual([]);
});

test('a newer format is refused', () => {
  const db = new Sqlite(join(dir, 'jobs.db'));
  db.pragma('user_version = 99');
  db.close();
  expect(() => new History(dir)).toThrow(/format 99.*Upgrade/);
});
