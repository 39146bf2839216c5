import { Call } from '../mapreduce/rdd/planning/call.ts';
import type { LogicalPlan } from '../mapreduce/rdd/planning/logical-plan.ts';
import type { Session } from '../mapreduce/rdd/session/session.ts';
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
  #caching: { plan?: LogicalPlan } | undefined;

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
    this.#caching?.plan?.unpersist();
    this.#caching = undefined;
  }

  callNamed(name: string): Call {
    return new Call(this.call.session, name);
  }

  async #resolve(): Promise<Table> {
    const workspace = await workspaceOf(this.call.session);
    const table = await this.#make(workspace);
    const cache = (): LogicalPlan | undefined => {
      if (this.#caching) this.#caching.plan ??= workspace.cached(this.call, table);
      return this.#caching?.plan;
    };
    return { ...table, cache };
  }
}
