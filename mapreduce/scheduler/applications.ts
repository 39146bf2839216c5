import { HyraxError } from '../../protocol/errors.ts';
import type { ApplicationId, Tally } from '../../protocol/jobs.ts';
import { MASTER_RETRY_MS } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { History } from './history.ts';

/** How long a driver has to connect again once its connection has dropped. */
const RECONNECT_MS = 2000;

export interface OpenApplication {
  readonly id: ApplicationId;
  readonly owner: Identity;
  /** Counted in shuffles and caches, which jobs share, and not yet handed to the driver. */
  readonly tallies: Map<string, Tally>;
  /** The scopes that have ever counted something. */
  readonly counting: Set<string>;
  driver:
    | { kind: 'connected'; holds: number }
    | { kind: 'awaited'; untilMs: number }
    | { kind: 'gone' };
}

/**
 * The drivers that are using the cluster. A driver shows that it is there by
 * holding a connection open, so one that is busy is not taken for dead, and a killed one is missed
 * at once.
 */
export class Applications {
  readonly #open = new Map<ApplicationId, OpenApplication>();
  readonly #history: History;

  constructor(history: History) {
    this.#history = history;
    for (const { id, owner } of history.applications()) this.#add(id, owner);
  }

  all(): OpenApplication[] {
    return [...this.#open.values()];
  }

  find(id: ApplicationId): OpenApplication | undefined {
    return this.#open.get(id);
  }

  /** With `who`, it must be that user's own. */
  get(id: ApplicationId, who?: Identity): OpenApplication {
    const application = this.#open.get(id);
    if (!application || (who && who.user !== application.owner.user)) {
      throw new HyraxError('ESTALE', 'the cluster has ended this session. Connect again');
    }
    return application;
  }

  async open(id: ApplicationId, owner: Identity): Promise<void> {
    if (!this.#open.has(id)) await this.#history.addApplication(id, owner);
    if (!this.#open.has(id)) this.#add(id, owner);
    this.get(id, owner);
  }

  /** Returns the function to call when the connection closes. */
  hold(application: OpenApplication): () => void {
    if (application.driver.kind === 'awaited') application.driver = { kind: 'connected', holds: 0 };
    if (application.driver.kind === 'connected') application.driver.holds++;
    return () => {
      if (application.driver.kind !== 'connected' || --application.driver.holds > 0) return;
      application.driver = { kind: 'awaited', untilMs: performance.now() + RECONNECT_MS };
    };
  }

  /** Those whose driver has stayed away too long. */
  abandoned(): OpenApplication[] {
    return this.all().filter(
      ({ driver }) => driver.kind === 'awaited' && driver.untilMs < performance.now(),
    );
  }

  remove(id: ApplicationId): Promise<void> {
    this.#open.delete(id);
    return this.#history.removeApplication(id);
  }

  #add(id: ApplicationId, owner: Identity): void {
    const driver = { kind: 'awaited', untilMs: performance.now() + MASTER_RETRY_MS } as const;
    this.#open.set(id, { id, owner, tallies: new Map(), counting: new Set(), driver });
  }
}
