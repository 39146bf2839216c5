// The finished work of applications as plain rows, from which a later master goes on.
//
// All the changes since the last rows were taken come out together. So what is saved is always a state
// that the core was in, and in particular never holds a task without the undoing of its inputs.
import type { ApplicationId, CacheKey, JobId, StageId } from '../../../protocol/jobs.ts';
import { type Application, type Maker, Stage, type Task, type Winner } from './graph.ts';

/** With no value the item has gone, and with no item all of the scope has. */
export interface ProgressRow {
  application: ApplicationId;
  scope: string;
  item?: string;
  value?: unknown;
}

export const CACHES = 'cache';
const SHAPE = 'shape';

interface SavedShape {
  id: StageId;
  parents: StageId[];
  tasks: number;
  /** For the last stage of a job, if that writes no shuffle. */
  job?: JobId;
}

type SavedWinner = Omit<Winner, 'task' | 'outcome' | 'startMs' | 'endMs'> & { durationMs: number };

interface SavedTask {
  winner: SavedWinner;
  /** If not, its output was lost. What it counted and its fingerprint still hold. */
  isDone: boolean;
}

export interface SavedCache {
  attempt: Maker;
  sources: StageId[];
  tally: Winner['result']['tally'];
}

function scopeOf({ job, spec }: Stage): string {
  return job === undefined ? `stage ${spec.id}` : `job ${job}`;
}

/** The attempt whose records a task's readers may have had, unless those were found to be void. */
export function lastWinnerOf({ history, fingerprint }: Task): Winner | undefined {
  return fingerprint === undefined
    ? undefined
    : (history.findLast(({ result }) => result) as Winner);
}

/** The attempts whose files some rows name, and their nodes. */
export function filesIn(rows: ProgressRow[]): Maker[] {
  return rows.flatMap(({ scope, value }) => {
    if (scope === CACHES) return [(value as SavedCache).attempt];
    const { winner, isDone } = value as Partial<SavedTask>;
    return isDone && winner?.result.output.kind === 'file' ? [winner] : [];
  });
}

export class Progress {
  readonly #tasks = new Map<Stage, Set<Task>>();
  readonly #caches = new Map<Application, Set<CacheKey>>();
  readonly #saved = new WeakSet<Stage>();
  #dropped: ProgressRow[] = [];

  get isSaved(): boolean {
    return this.#tasks.size + this.#caches.size + this.#dropped.length === 0;
  }

  noteTask(task: Task): void {
    this.#tasks.set(task.stage, (this.#tasks.get(task.stage) ?? new Set<Task>()).add(task));
  }

  noteCache(application: Application, key: CacheKey): void {
    this.#caches.set(application, (this.#caches.get(application) ?? new Set<CacheKey>()).add(key));
  }

  /** A job that ends before any of it was saved costs no write. */
  noteDropped(stage: Stage): void {
    this.#tasks.delete(stage);
    if (this.#saved.delete(stage))
      this.#dropped.push({ application: stage.application.id, scope: scopeOf(stage) });
  }

  take(): ProgressRow[] {
    const rows = this.#dropped;
    this.#dropped = [];
    for (const [stage, tasks] of this.#tasks) {
      this.#addShapes(stage, rows);
      const place = { application: stage.application.id, scope: scopeOf(stage) };
      for (const task of tasks)
        rows.push({ ...place, item: String(task.partition), value: savedTask(task) });
    }
    for (const [application, keys] of this.#caches) {
      for (const item of keys)
        rows.push({
          application: application.id,
          scope: CACHES,
          item,
          value: savedCache(application, item),
        });
    }
    this.#tasks.clear();
    this.#caches.clear();
    return rows;
  }

  /**
   * Rebuilds an application's stages. Each gets its tasks' specs when a job that needs it is submitted.
   * `adopt` is given each task that was done.
   */
  restore(
    application: Application,
    rows: ProgressRow[],
    nowMs: number,
    adopt: (winner: Winner) => void,
  ): void {
    const stages = new Map<string, Stage>();
    const shapes = new Map(
      rows
        .filter(({ item }) => item === SHAPE)
        .map(({ scope, value }) => [scope, value as SavedShape]),
    );
    const build = (scope: string): Stage | undefined => {
      const shape = shapes.get(scope);
      if (!shape || stages.has(scope)) return stages.get(scope);
      const parents = shape.parents.map((id) => build(`stage ${id}`));
      if (!parents.every((parent) => parent !== undefined)) return undefined;
      const { id, job } = shape;
      const flags = { shared: job === undefined, fitted: false, effectful: false };
      const holders = Array.from({ length: shape.tasks }, () => []);
      const spec = {
        id,
        parents: shape.parents,
        label: '',
        role: 'map' as const,
        tasks: [],
        ...flags,
        holders,
      };
      const stage = new Stage(application, spec, parents, job);
      if (job === undefined) application.shuffles.set(id, stage);
      else application.restored.set(job, stage);
      stage.isRestored = true;
      this.#saved.add(stage);
      stages.set(scope, stage);
      return stage;
    };
    for (const { scope, item, value } of rows) {
      const task = build(scope)?.tasks[Number(item)];
      if (!task) continue;
      const {
        winner: { durationMs, ...saved },
        isDone,
      } = value as SavedTask;
      const winner: Winner = {
        ...saved,
        task,
        outcome: 'succeeded',
        startMs: nowMs - durationMs,
        endMs: nowMs,
      };
      task.history.push(winner);
      task.fingerprint = winner.result.fingerprint;
      if (isDone) adopt(winner);
      else task.state = { kind: 'waiting', reason: `its output was lost with ${winner.node}` };
    }
    for (const { item, value } of rows.filter(({ scope }) => scope === CACHES)) {
      const { sources, ...cache } = value as SavedCache;
      application.caches.set(item as CacheKey, {
        ...cache,
        sources: sources.flatMap((id) => application.shuffles.get(id) ?? []),
      });
    }
  }

  #addShapes(stage: Stage, rows: ProgressRow[]): void {
    if (this.#saved.has(stage)) return;
    this.#saved.add(stage);
    for (const parent of stage.parents) this.#addShapes(parent, rows);
    const { id, parents } = stage.spec;
    const value: SavedShape = { id, parents, tasks: stage.tasks.length, job: stage.job };
    const place = { application: stage.application.id, scope: scopeOf(stage) };
    // The first row drops whatever an earlier master saved and this one did not take over.
    rows.push(place, { ...place, item: SHAPE, value });
  }
}

function savedTask(task: Task): SavedTask | undefined {
  const last = lastWinnerOf(task);
  if (!last) return undefined;
  const { task: _, outcome: __, startMs, endMs = startMs, ...winner } = last;
  return { winner: { ...winner, durationMs: endMs - startMs }, isDone: task.state.kind === 'done' };
}

function savedCache({ caches }: Application, key: CacheKey): SavedCache | undefined {
  const cache = caches.get(key);
  if (!cache) return undefined;
  const { id, node } = cache.attempt;
  return {
    attempt: { id, node },
    sources: cache.sources.map(({ spec }) => spec.id),
    tally: cache.tally,
  };
}
