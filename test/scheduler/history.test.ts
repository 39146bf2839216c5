import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { History, openHistory, type Submission } from '../../mapreduce/scheduler/history.ts';
import type { JobResult, JobStatus } from '../../protocol/jobs.ts';
import { JOB_HISTORY } from '../../protocol/limits.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';

let dir: string;
let db: Sqlite.Database;
let history: History;
let requests = 0;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  db = openHistory(dir);
  history = new History(db);
  return history.addApplication('app', { user: 'ada', admin: false } as never);
});
afterEach(() => {
  db.close();
  rmSync(dir, { recursive: true });
});

const submit = (independent = false) =>
  history.submit(String(++requests), 'app', { independent } as JobSpec) as Promise<Submission>;
const succeeded = ({ id }: Submission) =>
  ({ id, state: 'succeeded', stages: [] }) as unknown as JobStatus;
const end = (job: Submission) =>
  history.end(job, succeeded(job), [{ node: 'a', stage: 1, partition: 0, text: 'hi' }]);

function restart() {
  db.close();
  db = openHistory(dir);
  history = new History(db);
}

test('the jobs that ended last are kept, and many actions do not push out a submitted job', async () => {
  const [long, submitted, first] = await Promise.all([submit(), submit(true), submit()]);
  await end(submitted);
  await end(first);
  for (let count = 0; count < JOB_HISTORY; count++) await end(await submit());
  await end(long);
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

test('a job that was published just before a crash ends with its counters', async () => {
  const job = await submit();
  const result = { tallies: { own: [[['rows', 7]]], shared: [] } } as unknown as JobResult;
  const draft = { name: 'draft-1', id: '17 1700' };
  await history.prepareEnd(succeeded(job), result, draft);
  restart();
  expect([history.unfinished(), history.summaries(), history.result(job.id)]).toEqual([
    [{ ...job, draft }],
    [],
    undefined,
  ]);
  await history.confirmEnd(job);
  expect([history.unfinished(), history.result(job.id)]).toEqual([[], result]);
});

test('an end that cannot be saved is still told, and does not stop the next start', async () => {
  const job = await submit();
  db.exec("CREATE TRIGGER full BEFORE INSERT ON log BEGIN SELECT raise(FAIL, 'disk full'); END");
  await expect(end(job)).rejects.toThrow('disk full');
  expect(history.status(job.id, false)?.state).toBe('succeeded');
  await history.removeApplication('app');
  restart();
  expect(history.unfinished()).toEqual([]);
});

test('a newer format is refused', () => {
  db.pragma('user_version = 99');
  expect(() => openHistory(dir)).toThrow(/format 99.*Upgrade/);
});
