import { formatSize } from '../../base/units.ts';
import type { JobAnnouncement } from '../../protocol/events.ts';
import type { JobResult, JobStatus, LogEntry, Tally, TaskError } from '../../protocol/jobs.ts';
import { MAX_JOB_LOG_BYTES } from '../../protocol/limits.ts';
import { COUNT_BY_KEY, MAX_COUNTERS, TOO_MANY_COUNTERS } from '../plan/counters.ts';
import type { OpenApplication } from './applications.ts';
import type { Winner } from './core/graph.ts';
import type { Submission } from './history.ts';

const MAX_WARNINGS = 20;
/** What a log entry costs beside its text. */
const ENTRY_BYTES = 64;

export type JobOutcome =
  | { state: 'succeeded'; result: JobResult }
  | { state: 'failed'; error: NonNullable<JobStatus['error']> }
  | { state: 'killed'; error: TaskError };

/** What is gathered about a job while it runs, beside the core's graph of its tasks. */
export class RunningJob {
  readonly submission: Submission;
  readonly application: OpenApplication;
  readonly log: LogEntry[] = [];
  readonly warnings = new Map<string, string>();
  /** By scope, so that a partition that runs again counts once. */
  readonly tallies = new Map<string, Tally>();
  /** While its output is being published, which cannot be called off. */
  publishing: Promise<void> | undefined;
  announce: (announcement: JobAnnouncement) => void = () => {};
  readonly #watchers = new Set<() => void>();
  readonly #counterNames = new Set<string>();
  #logBytes = 0;

  constructor(submission: Submission, application: OpenApplication) {
    this.submission = submission;
    this.application = application;
  }

  get lease(): string {
    const { id, application, spec } = this.submission;
    return spec.parts === 'job' ? `${application}/${id}` : application;
  }

  count(winner: Winner): void {
    const { task, result } = winner;
    const { id, role, shared } = task.stage.spec;
    for (const [key, tally] of result.cached) this.#note(`cache ${key}`, tally, true);
    // A probe goes over the same records as the stage that it serves.
    const owner = shared ? `stage ${id}` : `job ${this.submission.id}`;
    if (role !== 'probe') this.#note(`${owner} ${task.partition}`, result.tally, shared);
    for (const [key, message] of result.warnings) {
      if (!this.warnings.has(key) && this.warnings.size < MAX_WARNINGS)
        this.warnings.set(key, message);
    }
  }

  /** Its own tallies, and all from shuffles and caches that the driver is not known to have. */
  undelivered(): JobResult['tallies'] {
    const { counting, tallies } = this.application;
    const own = [...this.tallies]
      .filter(([scope]) => !counting.has(scope))
      .map(([, tally]) => tally);
    return { own, shared: [...tallies] };
  }

  markDelivered({ shared }: JobResult['tallies']): void {
    const { tallies } = this.application;
    // Another job may have replaced one meanwhile.
    for (const [scope, tally] of shared) if (tallies.get(scope) === tally) tallies.delete(scope);
  }

  addLog(entry: LogEntry): void {
    if (this.#logBytes > MAX_JOB_LOG_BYTES) return;
    this.#logBytes += entry.text.length + ENTRY_BYTES;
    const cut = `[the log is cut off here, at its limit of ${formatSize(MAX_JOB_LOG_BYTES)}]\n`;
    this.log.push(this.#logBytes > MAX_JOB_LOG_BYTES ? { ...entry, text: cut } : entry);
  }

  /** Resolves when the job ends, or after that long. */
  watch(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#watchers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      this.#watchers.add(wake);
    });
  }

  wakeWatchers(): void {
    for (const wake of this.#watchers) wake();
  }

  /** A name is kept from its first mention or never, so each total that is shown is exact. */
  #keptCounters(tally: Tally): Tally {
    const names = this.#counterNames;
    for (const [name] of tally) if (names.size < MAX_COUNTERS) names.add(name);
    const kept = tally.filter(([name]) => names.has(name));
    if (kept.length < tally.length) {
      const warning = `the job has ${TOO_MANY_COUNTERS}, and the later ones are left out. ${COUNT_BY_KEY}`;
      this.warnings.set('counters', warning);
    }
    return kept;
  }

  #note(scope: string, counted: Tally, shared: boolean): void {
    // A submitted job has counters, and an action has accumulators.
    const tally = this.submission.spec.independent ? this.#keptCounters(counted) : counted;
    const { counting, tallies } = this.application;
    // An empty tally matters only where it replaces one that was not.
    if (tally.length === 0 && !this.tallies.has(scope) && !counting.has(scope)) return;
    this.tallies.set(scope, tally);
    if (!shared) return;
    counting.add(scope);
    tallies.set(scope, tally);
  }
}
