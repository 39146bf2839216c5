import { join } from 'node:path';
import { type Commit, GroupCommit } from '../../base/disk/group-commit.ts';
import { type Database, openDatabase } from '../../base/disk/sqlite.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { ApplicationId, JobId, JobResult, JobStatus, LogEntry } from '../../protocol/jobs.ts';
import { JOB_HISTORY } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';
import type { ProgressRow } from './core/progress.ts';

/** One entry for each format version of the job database. Never change a released one. */
const MIGRATIONS = [
  `
  CREATE TABLE applications (id TEXT PRIMARY KEY, owner TEXT NOT NULL) STRICT;

  -- A running job has its spec. An ended one has its status, and its place in the order of ending.
  CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    request TEXT UNIQUE,
    application TEXT NOT NULL,
    independent INTEGER NOT NULL,
    submittedMs INTEGER NOT NULL,
    ending INTEGER,
    summary TEXT,
    result TEXT,
    status TEXT,
    spec TEXT
  ) STRICT;
  CREATE INDEX jobs_by_kind ON jobs (independent, ending);

  CREATE TABLE log (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    entry TEXT NOT NULL
  ) STRICT;
  CREATE INDEX log_by_job ON log (job);
  `,
  `
  -- The finished work of open applications, and where the copies of their blobs are.
  CREATE TABLE progress (
    application TEXT NOT NULL,
    scope TEXT NOT NULL,
    item TEXT NOT NULL,
    value TEXT NOT NULL,
    UNIQUE (application, scope, item)
  ) STRICT;

  -- With three masters, the last entry of the log that this database holds.
  CREATE TABLE applied (position INTEGER NOT NULL) STRICT;
  INSERT INTO applied VALUES (0);
  `,
];

export const HISTORY_FILE = 'jobs.db';

export function openHistory(dir: string): Database {
  return openDatabase(join(dir, HISTORY_FILE), MIGRATIONS);
}

export interface Submission {
  id: JobId;
  application: ApplicationId;
  submittedMs: number;
  spec: JobSpec;
  /** Its output on another cluster, if it was being published when the master stopped. */
  draft?: Draft;
}

export interface Draft {
  name?: string;
  id?: string;
}

/** What the scheduler keeps on disk: enough to go on with running jobs, and how jobs ended. */
export class History {
  readonly #db: Database;
  readonly #sql;
  /** Final statuses that could not be saved, which their drivers must still be given. */
  readonly #unsaved = new Map<JobId, JobStatus>();
  /** Only with three masters. Alone, each change is made at once. */
  readonly #log: GroupCommit<never> | undefined;
  readonly #atomically: <Result>(change: () => Result) => Result;
  #latest: Promise<unknown> = Promise.resolve();
  #isUnsynced = false;

  constructor(db: Database, commit?: Commit<never>) {
    this.#db = db;
    this.#log = commit && new GroupCommit(db, commit);
    this.#atomically = db.transaction((change) => change());
    const column = (sql: string) => db.prepare<unknown[], string | null>(sql).pluck();
    this.#sql = {
      applications: db.prepare<[], { id: string; owner: string }>('SELECT * FROM applications'),
      addApplication: db.prepare('INSERT OR IGNORE INTO applications VALUES (?, ?)'),
      removeApplication: db.prepare('DELETE FROM applications WHERE id = ?'),
      // Only a job whose end could not be saved is still running when its application ends.
      dropRunning: db.prepare('DELETE FROM jobs WHERE spec IS NOT NULL AND application = ?'),
      dropProgress: db.prepare('DELETE FROM progress WHERE application = ?'),
      dropScope: db.prepare('DELETE FROM progress WHERE application = ? AND scope = ?'),
      dropItem: db.prepare('DELETE FROM progress WHERE application = ? AND scope = ? AND item = ?'),
      putItem: db.prepare('INSERT OR REPLACE INTO progress VALUES (?, ?, ?, ?)'),
      item: column('SELECT value FROM progress WHERE application = ? AND scope = ? AND item = ?'),
      items: column('SELECT item FROM progress WHERE application = ? AND scope = ?'),
      progress: db.prepare<[string], Required<ProgressRow> & { value: string }>(
        'SELECT * FROM progress WHERE application = ?',
      ),
      byRequest: db.prepare<[string], JobId>('SELECT id FROM jobs WHERE request = ?').pluck(),
      add: db.prepare(
        'INSERT INTO jobs (request, application, independent, submittedMs, spec) VALUES (?, ?, ?, ?, ?)',
      ),
      unfinished: db.prepare<[], Omit<Submission, 'spec'> & { spec: string }>(
        `SELECT id, application, submittedMs, spec FROM jobs
         WHERE spec IS NOT NULL AND application IN (SELECT id FROM applications)`,
      ),
      addDraft: db.prepare(
        `UPDATE jobs SET spec = json_set(spec, '$.draftName', ?, '$.draftId', ?) WHERE id = ?`,
      ),
      describe: db.prepare('UPDATE jobs SET summary = ?, status = ?, result = ? WHERE id = ?'),
      end: db
        .prepare<[number, JobId], number>(
          `UPDATE jobs SET spec = NULL,
             ending = (SELECT coalesce(max(ending), 0) + 1 FROM jobs WHERE independent = ?)
           WHERE id = ? RETURNING ending`,
        )
        .pluck(),
      pruneLogs: db.prepare(
        'DELETE FROM log WHERE job IN (SELECT id FROM jobs WHERE independent = ? AND ending <= ?)',
      ),
      prune: db.prepare('DELETE FROM jobs WHERE independent = ? AND ending <= ?'),
      status: column('SELECT status FROM jobs WHERE id = ?'),
      summary: column('SELECT summary FROM jobs WHERE id = ?'),
      result: column('SELECT result FROM jobs WHERE id = ? AND spec IS NULL'),
      summaries: column('SELECT summary FROM jobs WHERE spec IS NULL'),
      latest: column(
        `SELECT summary FROM jobs WHERE spec IS NULL AND id < :before
           AND (:owner IS NULL OR summary ->> 'owner' = :owner) ORDER BY id DESC LIMIT :count`,
      ),
      addLog: db.prepare('INSERT INTO log VALUES (?, ?)'),
      log: column('SELECT entry FROM log WHERE job = ? ORDER BY rowid'),
    };
  }

  applications(): { id: ApplicationId; owner: Identity }[] {
    return this.#sql.applications.all().map(({ id, owner }) => ({ id, owner: JSON.parse(owner) }));
  }

  async addApplication(id: ApplicationId, owner: Identity): Promise<void> {
    await this.#write(true, () => this.#sql.addApplication.run(id, JSON.stringify(owner)));
  }

  removeApplication(id: ApplicationId): Promise<void> {
    const { removeApplication, dropRunning, dropProgress } = this.#sql;
    return this.#write(true, () => {
      for (const statement of [removeApplication, dropRunning, dropProgress]) statement.run(id);
    });
  }

  /**
   * Gives only the id if the request is a resend. A job that leaves no output survives a power cut
   * only after `sync`.
   */
  submit(request: string, application: ApplicationId, spec: JobSpec): Promise<Submission | JobId> {
    return this.#write(leavesOutput(spec), () => {
      const earlier = this.#sql.byRequest.get(request);
      if (earlier !== undefined) return earlier;
      const submittedMs = Date.now();
      const fields = [
        request,
        application,
        Number(spec.independent),
        submittedMs,
        JSON.stringify(spec),
      ];
      const id = Number(this.#sql.add.run(...fields).lastInsertRowid);
      return { id, application, submittedMs, spec };
    });
  }

  unfinished(): Submission[] {
    return this.#sql.unfinished.all().map((row) => {
      const { draftName, draftId, ...spec } = JSON.parse(row.spec) as JobSpec &
        Record<'draftName' | 'draftId', string | null>;
      return { ...row, spec, draft: { name: draftName ?? undefined, id: draftId ?? undefined } };
    });
  }

  saveProgress(rows: ProgressRow[]): Promise<void> {
    return this.#write(false, () => {
      for (const { application, scope, item, value } of rows) {
        if (item === undefined) this.#sql.dropScope.run(application, scope);
        else if (value === undefined) this.#sql.dropItem.run(application, scope, item);
        else this.#sql.putItem.run(application, scope, item, JSON.stringify(value));
      }
    });
  }

  progress(application: ApplicationId): ProgressRow[] {
    return this.#sql.progress.all(application).map((row) => ({ ...row, value: parse(row.value) }));
  }

  progressOf(application: ApplicationId, scope: string, item: string): unknown {
    return parse(this.#sql.item.get(application, scope, item));
  }

  itemsOf(application: ApplicationId, scope: string): string[] {
    return this.#sql.items.all(application, scope) as string[];
  }

  /** Saves how a job will have ended, should the master die just after publishing its output. */
  prepareEnd(status: JobStatus, result: JobResult | undefined, draft?: Draft): Promise<void> {
    return this.#write(true, () => {
      if (draft) this.#sql.addDraft.run(draft.name, draft.id, status.id);
      this.#describe(status, result);
    });
  }

  /** Ends a job as `prepareEnd` saved it. */
  confirmEnd(submission: Submission): Promise<void> {
    return this.#write(true, () => this.#end(submission));
  }

  async end(
    submission: Submission,
    status: JobStatus,
    log: LogEntry[],
    result?: JobResult,
  ): Promise<void> {
    this.#unsaved.set(status.id, status);
    await this.#write(leavesOutput(submission.spec), () => {
      this.#describe(status, result);
      for (const entry of log) this.#sql.addLog.run(status.id, JSON.stringify(entry));
      this.#end(submission);
    });
    this.#unsaved.delete(status.id);
  }

  /** Resolves when the changes so far are what any later leader will see. Nobody is told of one before. */
  async settled(): Promise<void> {
    await this.#latest.catch((error: unknown) => {
      if (codeOf(error) === 'ESTANDBY') throw error;
    });
  }

  status(id: JobId, detailed: boolean): JobStatus | undefined {
    return this.#unsaved.get(id) ?? parse(this.#sql[detailed ? 'status' : 'summary'].get(id));
  }

  result(id: JobId): JobResult | undefined {
    return parse(this.#sql.result.get(id));
  }

  summaries(): JobStatus[] {
    const saved = this.#sql.summaries.all().map((text) => parse(text) as JobStatus);
    return [...saved, ...this.#unsaved.values()];
  }

  /** The newest ended jobs below an id, of one owner or of all. */
  latest(count: number, before: JobId, owner: string | null): JobStatus[] {
    return this.#sql.latest.all({ count, before, owner }).map((text) => parse(text) as JobStatus);
  }

  log(id: JobId): LogEntry[] {
    return this.#sql.log.all(id).map((text) => parse(text) as LogEntry);
  }

  /** Makes all that has been written durable. */
  sync(): void {
    if (this.#isUnsynced) this.#db.pragma('wal_checkpoint');
    this.#isUnsynced = false;
  }

  #describe(status: JobStatus, result: JobResult | undefined): void {
    const stages = status.stages.map(({ attempts: _, ...stage }) => stage);
    const [summary, whole] = [{ ...status, stages, source: undefined }, status].map((value) =>
      JSON.stringify(value),
    );
    this.#sql.describe.run(summary, whole, result ? JSON.stringify(result) : null, status.id);
  }

  #end({ id, spec }: Submission): void {
    const kind = Number(spec.independent);
    const forgotten = (this.#sql.end.get(kind, id) as number) - JOB_HISTORY;
    for (const statement of [this.#sql.pruneLogs, this.#sql.prune]) statement.run(kind, forgotten);
  }

  async #write<Result>(mustSync: boolean, change: () => Result): Promise<Result> {
    if (this.#log) {
      const written = this.#log.run(change);
      this.#latest = written;
      return written;
    }
    if (mustSync) return this.#atomically(change);
    this.#isUnsynced = true;
    this.#db.exec('PRAGMA synchronous = NORMAL');
    try {
      return this.#atomically(change);
    } finally {
      this.#db.exec('PRAGMA synchronous = FULL');
    }
  }
}

/** If a power cut undoes a change, its job runs again, which only matters where it leaves output. */
function leavesOutput({ parts }: JobSpec): boolean {
  return parts !== undefined;
}

function parse<Value>(text: string | null | undefined): Value | undefined {
  return text ? (JSON.parse(text) as Value) : undefined;
}
