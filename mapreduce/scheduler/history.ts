import { join } from 'node:path';
import { type Database, openDatabase } from '../../base/disk/sqlite.ts';
import type { ApplicationId, JobId, JobResult, JobStatus, LogEntry } from '../../protocol/jobs.ts';
import { JOB_HISTORY } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';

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
];

export interface Submission {
  id: JobId;
  application: ApplicationId;
  submittedMs: number;
  spec: JobSpec;
  /** Of its draft on another cluster, if it was being published when the master stopped. */
  draftId?: string;
}

/** What the scheduler keeps on disk: enough to start running jobs again, and how jobs ended. */
export class History {
  readonly #db: Database;
  readonly #sql;
  /** Final statuses that could not be saved, which their drivers must still be given. */
  readonly #unsaved = new Map<JobId, JobStatus>();
  #isUnsynced = false;

  constructor(dir: string) {
    const db = openDatabase(join(dir, 'jobs.db'), MIGRATIONS);
    db.pragma('foreign_keys = ON');
    // Only a job whose end could not be saved can be left running without its application.
    db.exec(
      'DELETE FROM jobs WHERE spec IS NOT NULL AND application NOT IN (SELECT id FROM applications)',
    );
    this.#db = db;
    const column = (sql: string) => db.prepare<unknown[], string | null>(sql).pluck();
    this.#sql = {
      applications: db.prepare<[], { id: string; owner: string }>('SELECT * FROM applications'),
      addApplication: db.prepare('INSERT INTO applications VALUES (?, ?)'),
      removeApplication: db.prepare('DELETE FROM applications WHERE id = ?'),
      byRequest: db.prepare<[string], JobId>('SELECT id FROM jobs WHERE request = ?').pluck(),
      add: db.prepare(
        'INSERT INTO jobs (request, application, independent, submittedMs, spec) VALUES (?, ?, ?, ?, ?)',
      ),
      unfinished: db.prepare<[], Omit<Submission, 'spec'> & { spec: string }>(
        'SELECT id, application, submittedMs, spec FROM jobs WHERE spec IS NOT NULL',
      ),
      addDraftId: db.prepare(`UPDATE jobs SET spec = json_set(spec, '$.draftId', ?) WHERE id = ?`),
      describe: db.prepare('UPDATE jobs SET summary = ?, status = ?, result = ? WHERE id = ?'),
      end: db
        .prepare<[number, JobId], number>(
          `UPDATE jobs SET spec = NULL,
             ending = (SELECT coalesce(max(ending), 0) + 1 FROM jobs WHERE independent = ?)
           WHERE id = ? RETURNING ending`,
        )
        .pluck(),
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

  addApplication(id: ApplicationId, owner: Identity): void {
    this.#sql.addApplication.run(id, JSON.stringify(owner));
  }

  removeApplication(id: ApplicationId): void {
    this.#sql.removeApplication.run(id);
  }

  /** The job that a request has already submitted, if this is a resend. */
  submittedBy(request: string): JobId | undefined {
    return this.#sql.byRequest.get(request);
  }

  /** A job that leaves no output survives a power cut only after `sync`. */
  submit(request: string, application: ApplicationId, spec: JobSpec): Submission {
    const submittedMs = Date.now();
    const fields = [
      request,
      application,
      Number(spec.independent),
      submittedMs,
      JSON.stringify(spec),
    ];
    const id = Number(this.#write(spec, () => this.#sql.add.run(...fields)).lastInsertRowid);
    return { id, application, submittedMs, spec };
  }

  unfinished(): Submission[] {
    return this.#sql.unfinished.all().map((row) => {
      const { draftId, ...spec } = JSON.parse(row.spec) as JobSpec & { draftId?: string };
      return { ...row, spec, draftId };
    });
  }

  /** Saves how a job will have ended, should the master die just after publishing its output. */
  prepareEnd(status: JobStatus, result: JobResult | undefined, draftId?: string): void {
    if (draftId !== undefined) this.#sql.addDraftId.run(draftId, status.id);
    const stages = status.stages.map(({ attempts: _, ...stage }) => stage);
    const [summary, whole] = [{ ...status, stages, source: undefined }, status].map((value) =>
      JSON.stringify(value),
    );
    this.#sql.describe.run(summary, whole, result ? JSON.stringify(result) : null, status.id);
  }

  /** Ends a job as `prepareEnd` saved it. */
  confirmEnd({ id, spec }: Submission): void {
    const kind = Number(spec.independent);
    this.#sql.prune.run(kind, (this.#sql.end.get(kind, id) as number) - JOB_HISTORY);
  }

  end(submission: Submission, status: JobStatus, log: LogEntry[], result?: JobResult): void {
    this.#unsaved.set(status.id, status);
    const save = this.#db.transaction(() => {
      this.prepareEnd(status, result);
      for (const entry of log) this.#sql.addLog.run(status.id, JSON.stringify(entry));
      this.confirmEnd(submission);
    });
    this.#write(submission.spec, save);
    this.#unsaved.delete(status.id);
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

  /** If a power cut undoes a change, its job runs again, which only matters where it leaves output. */
  #write<Result>({ parts }: JobSpec, change: () => Result): Result {
    if (parts !== undefined) return change();
    this.#isUnsynced = true;
    this.#db.exec('PRAGMA synchronous = NORMAL');
    try {
      return change();
    } finally {
      this.#db.exec('PRAGMA synchronous = FULL');
    }
  }

  close(): void {
    this.#db.close();
  }
}

function parse<Value>(text: string | null | undefined): Value | undefined {
  return text ? (JSON.parse(text) as Value) : undefined;
}
