import { type Commit, GroupCommit } from '../../base/disk/group-commit.ts';
import type { Database } from '../../base/disk/sqlite.ts';
import { REQUEST_MEMORY_MS } from '../../protocol/limits.ts';
import type { Caller } from '../../protocol/rpc.ts';
import type { ChunkEvent } from '../chunk-events.ts';

/** The only way that the namenode's database changes. */
export class Transactions extends GroupCommit<ChunkEvent> {
  readonly #sql;
  readonly #guard: <Result>(apply: () => Result) => Result;

  /** `guard` runs each change, and may refuse it by throwing. */
  constructor(
    db: Database,
    commit: Commit<ChunkEvent>,
    guard: <Result>(apply: () => Result) => Result,
  ) {
    super(db, commit);
    this.#guard = guard;
    this.#sql = {
      recall: db.prepare<[string], string>('SELECT result FROM requests WHERE id = ?').pluck(),
      remember: db.prepare('INSERT INTO requests VALUES (?, ?, ?)'),
      forget: db.prepare('DELETE FROM requests WHERE doneMs < ?'),
    };
  }

  override run<Result>(apply: () => Result): Promise<Result> {
    return super.run(() => this.#guard(apply));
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

  forgetOldRequests(): void {
    this.#sql.forget.run(Date.now() - REQUEST_MEMORY_MS);
  }
}

function requestKey({ user, requestId }: Caller): string {
  return `${user} ${requestId}`;
}
