import type { ApplicationId, AttemptId, Holdings } from '../../protocol/jobs.ts';
import type { NodeId } from '../../protocol/storage.ts';
import type { Applications } from './applications.ts';
import { filesIn, type ProgressRow } from './core/progress.ts';
import type { History } from './history.ts';
import type { Jobs } from './jobs.ts';
import type { Storage } from './storage.ts';
import type { Workers } from './workers.ts';

export interface RecoveryOptions {
  history: History;
  storage: Storage;
  applications: Applications;
  jobs: Jobs;
  workers: Workers;
  onDone(): void;
}

/**
 * Takes over the work that an earlier master has saved. A worker keeps its files when its master goes,
 * and lists them to the next. Once the nodes that should have some have done so, or are known to be down,
 * each saved task whose output is still there counts as done. Every other file is removed.
 */
export class Recovery {
  readonly #options: RecoveryOptions;
  /** Absent once the work has been taken over. */
  #saved: Map<ApplicationId, ProgressRow[]> | undefined;
  readonly #holders: Set<NodeId>;
  readonly #holdings = new Map<NodeId, Holdings>();

  constructor(options: RecoveryOptions) {
    const { history, applications } = options;
    this.#options = options;
    this.#saved = new Map(applications.all().map(({ id }) => [id, history.progress(id)]));
    this.#holders = new Set(filesIn([...this.#saved.values()].flat()).map(({ node }) => node));
    this.tick();
  }

  joined(node: NodeId, holdings: Holdings): void {
    if (this.#saved) this.#holdings.set(node, holdings);
    else this.#removeAllBut(new Set(), node, holdings);
    this.tick();
  }

  lost(node: NodeId): void {
    this.#holdings.delete(node);
  }

  tick(): void {
    const { storage, applications, jobs } = this.#options;
    const isAwaited = (node: NodeId): boolean =>
      !this.#holdings.has(node) && storage.isExpected(node);
    if (!this.#saved || [...this.#holders].some(isAwaited)) return;
    const held = new Set([...this.#holdings.values()].flat().flatMap(([, attempts]) => attempts));
    const kept = new Set<AttemptId>();
    for (const [id, saved] of this.#saved) {
      const application = applications.find(id);
      const rows = saved.filter(
        ({ scope }) => !scope.startsWith('job ') || jobs.mayKeepLastStage(Number(scope.slice(4))),
      );
      if (!application || rows.length === 0) continue;
      jobs.restore(application, rows, held);
      for (const file of filesIn(rows)) kept.add(file.id);
    }
    this.#saved = undefined;
    for (const [node, holdings] of this.#holdings) this.#removeAllBut(kept, node, holdings);
    this.#holdings.clear();
    this.#options.onDone();
  }

  #removeAllBut(kept: Set<AttemptId>, node: NodeId, holdings: Holdings): void {
    const { applications, workers } = this.#options;
    for (const [application, attempts] of holdings) {
      if (!applications.find(application))
        workers.send(node, { kind: 'endApplication', application });
      else
        for (const attempt of attempts)
          if (!kept.has(attempt)) workers.send(node, { kind: 'cancel', application, attempt });
    }
  }
}
