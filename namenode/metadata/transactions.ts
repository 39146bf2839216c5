import type { Database } from '../../base/disk/sqlite.ts';
import { REQUEST_MEMORY_MS } from '../../protocol/limits.ts';
import type { Caller } from '../../protocol/rpc.ts';

interface Change {
  apply(): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * The only way that the database changes. Changes that arrive together share one commit, and so
 * one sync; each is all or nothing by itself, and none is seen or answered before it is durable.
 */
export class Transactions {
  readonly #db: Database;
  readonly #sql;
  readonly #atomically: (work: () => unknown) => unknown;
  readonly #guard: (apply: () => unknown) => unknown;
  #queue: Change[] = [];
  #afterCommit: (() => void)[] = [];

  /** `guard` runs each change, and may refuse it by throwing. */
  constructor(db: Database, guard: (apply: () => unknown) => unknown) {
    this.#db = db;
    this.#guard = guard;
    // Inside a transaction, this makes a savepoint.
    this.#atomically = db.transaction((work: () => unknown) => work());
    this.#sql = {
      recall: db.prepare<[string], string>('SELECT result FROM requests WHERE id = ?').pluck(),
      remember: db.prepare('INSERT INTO requests VALUES (?, ?, ?)'),
      forget: db.prepare('DELETE FROM requests WHERE doneMs < ?'),
    };
  }

  run<Result>(apply: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#queue.length === 0) setImmediate(() => this.#commit());
      this.#queue.push({ apply, resolve, reject });
    });
  }

  /**
   * As `run`, but a resend of a request that succeeded gets the first answer. For a request of
   * several steps, `isAnswer` tells the last from the others.
   */
  runOnce<Result>(
    caller: Caller,
    apply: () => Result,
    isAnswer: (result: Result) => boolean = () => true,
  ): Promise<Result> {
    if (caller.requestId === undefined) return this.run(apply);
    const id = requestKey(caller);
    return this.run(() => {
      const earlier = this.#sql.recall.get(id);
      if (earlier !== undefined) return (JSON.parse(earlier) as { result: Result }).result;
      const result = apply();
      if (isAnswer(result)) this.#sql.remember.run(id, JSON.stringify({ result }), Date.now());
      return result;
    });
  }

  wasApplied(caller: Caller): boolean {
    return this.#sql.recall.get(requestKey(caller)) !== undefined;
  }

  /** Throws what the change would throw, but always rolls it back. */
  async dryRun(apply: () => void): Promise<void> {
    const undo = Symbol();
    await this.run(() => {
      this.#guard(apply);
      throw undo;
    }).catch((error: unknown) => {
      if (error !== undo) throw error;
    });
  }

  /** Puts off an effect outside the database until the current change is durable. */
  afterCommit(effect: () => void): void {
    this.#afterCommit.push(effect);
  }

  forgetOldRequests(): void {
    this.#sql.forget.run(Date.now() - REQUEST_MEMORY_MS);
  }

  #commit(): void {
    const changes = this.#queue;
    this.#queue = [];
    this.#afterCommit = [];
    try {
      this.#atomically(() => {
        for (const change of changes) this.#apply(change);
      });
    } catch (error) {
      for (const change of changes) change.reject(error);
      return;
    }
    for (const effect of this.#afterCommit) effect();
  }

  #apply(change: Change): void {
    const effectsBefore = this.#afterCommit.length;
    try {
      const result = this.#atomically(() => this.#guard(change.apply));
      this.afterCommit(() => change.resolve(result));
    } catch (error) {
      // On a full disk or an I/O error, SQLite rolls back the others too.
      if (!this.#db.inTransaction) throw error;
      this.#afterCommit.length = effectsBefore;
      this.afterCommit(() => change.reject(error));
    }
  }
}

function requestKey({ user, requestId }: Caller): string {
  return `${user} ${requestId}`;
}
