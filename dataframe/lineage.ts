import { Call, type Dataset } from '../mapreduce/rdd/dataset.ts';
import type { Session } from '../mapreduce/rdd/session.ts';
import type { Table } from './table.ts';
import type { Workspace } from './workspace.ts';

const workspaces = new WeakMap<Session, Promise<Workspace>>();

/** Only this loads DuckDB, and with it all of dataframe/ that is not a facade. */
export function workspaceOf(session: Session): Promise<Workspace> {
  const workspace =
    workspaces.get(session) ??
    import('./workspace.ts').then(({ Workspace }) => Workspace.open(session));
  workspaces.set(session, workspace);
  return workspace;
}

export async function closeWorkspace(session: Session): Promise<void> {
  await workspaces.get(session)?.then(
    (workspace) => workspace.close(),
    () => {},
  );
}

/** How a DataFrame is made. Nothing is read or checked until an action asks for its table. */
export class Lineage {
  readonly call: Call;
  readonly #make: (workspace: Workspace) => Promise<Table>;
  #table: Promise<Table> | undefined;
  #caching: { dataset?: Dataset } | undefined;

  constructor(call: Call, make: (workspace: Workspace) => Promise<Table>) {
    this.call = call;
    this.#make = make;
  }

  /** A failure is not remembered: the next action tries again. */
  table(): Promise<Table> {
    this.#table ??= this.#resolve().catch((error: unknown) => {
      this.#table = undefined;
      throw error;
    });
    return this.#table;
  }

  cache(): void {
    this.#caching ??= {};
  }

  unpersist(): void {
    const dataset = this.#caching?.dataset;
    if (dataset) this.call.session.setCache(dataset, undefined);
    this.#caching = undefined;
  }

  callNamed(name: string): Call {
    return new Call(this.call.session, name);
  }

  async #resolve(): Promise<Table> {
    const workspace = await workspaceOf(this.call.session);
    const table = await this.#make(workspace);
    const cache = (): Dataset | undefined => {
      if (this.#caching) this.#caching.dataset ??= workspace.cached(this.call, table);
      return this.#caching?.dataset;
    };
    return { ...table, cache };
  }
}
