import { join } from 'node:path';
import type { ApplicationId, JobId, JobResult, JobStatus, LogEntry } from '../../protocol/jobs.ts';
import { JOB_HISTORY } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { JobSpec } from '../../protocol/scheduler-calls.ts';
import { type Database, openDatabase } from '../../protocol/sqlite.ts';

/** One entry for each format version of the job database. Never change a released one. */
const MIGRATIONS = [
  `
  CREATE TABLE applications (id TEXT PRIMARY KEY, owner TEXT NOT NULL) STRICT;

  -- A running job has its spec, and an ended one its status.
  CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    request TEXT UNIQUE,
    application TEXT NOT NULL,
    independent INTEGER NOT NULL,
    submittedMs INTEGER NOT NULL,
    summary TEXT,
    result TEXT,
    status TEXT,
    spec TEXT
  ) STRICT;
  CREATE INDEX jobs_by_kind ON jobs (independent, id);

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
}

/** What the scheduler keeps on disk: enough to start running jobs again, and how jobs ended. */
export class History {
  readonly #db: Database;
  readonly #sql;

  constructor(dir: string) {
    const db = openDatabase(join(dir, 'jobs.db'), MIGRATIONS);
    db.pragma('foreign_keys = ON');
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
      end: db.prepare(
        'UPDATE jobs SET spec = NULL, summary = ?, status = ?, result = ? WHERE id = ?',
      ),
      prune: db.prepare(
        `DELETE FROM jobs WHERE independent = :kind AND id <= (
           SELECT id FROM jobs WHERE independent = :kind ORDER BY id DESC LIMIT 1 OFFSET :keep
         ) AND spec IS NULL`,
      ),
      status: column('SELECT status FROM jobs WHERE id = ?'),
      summary: column('SELECT summary FROM jobs WHERE id = ?'),
      result: column('SELECT result FROM jobs WHERE id = ?'),
      summaries: column('SELECT summary FROM jobs WHERE summary IS NOT NULL'),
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

  submit(request: string, application: ApplicationId, spec: JobSpec): Submission {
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
  }

  unfinished(): Submission[] {
    return this.#sql.unfinished.all().map((row) => ({ ...row, spec: JSON.parse(row.spec) }));
  }

  end({ id, spec }: Submission, status: JobStatus, log: LogEntry[], result?: JobResult): void {
    const stages = status.stages.map(({ attempts: _, ...stage }) => stage);
    const [summary, whole] = [{ ...status, stages }, status].map((value) => JSON.stringify(value));
    this.#db.transaction(() => {
      this.#sql.end.run(summary, whole, result ? JSON.stringify(result) : null, id);
      for (const entry of log) this.#sql.addLog.run(id, JSON.stringify(entry));
      this.#sql.prune.run({ kind: Number(spec.independent), keep: JOB_HISTORY });
    })();
  }

  status(id: JobId, detailed: boolean): JobStatus | undefined {
    return parse(this.#sql[detailed ? 'status' : 'summary'].get(id));
  }

  result(id: JobId): JobResult | undefined {
    return parse(this.#sql.result.get(id));
  }

  summaries(): JobStatus[] {
    return this.#sql.summaries.all().map((text) => parse(text) as JobStatus);
  }

  log(id: JobId): LogEntry[] {
    return this.#sql.log.all(id).map((text) => parse(text) as LogEntry);
  }

  close(): void {
    this.#db.close();
  }
}

function parse<Value>(text: string | null | undefined): Value | undefined {
  return text ? (JSON.parse(text) as Value) : undefined;
}
