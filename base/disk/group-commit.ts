import type { Database } from './sqlite.ts';

/**
 * Makes one batch of changes to a database durable, and then calls `done`. The batch returns _notes_,
 * which tell of its changes to whatever is kept in memory beside the database.
 */
export type Commit<Note> = (batch: () => Note[], done: (error?: unknown) => void) => void;

/** For a database that no other machine has. */
export function commitAlone<Note>(db: Database, onNote: (note: Note) => void): Commit<Note> {
  const atomically = db.transaction((batch: () => Note[]) => batch());
  return (batch, done) => {
    let notes: Note[];
    try {
      notes = atomically(batch);
    } catch (error) {
      return done(error);
    }
    for (const note of notes) onNote(note);
    done();
  };
}

interface Change {
  apply(): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * Changes that arrive together share one commit, and so one sync. Each is all or nothing by itself,
 * and none is seen or answered before it is durable.
 */
export class GroupCommit<Note> {
  readonly #db: Database;
  readonly #commit: Commit<Note>;
  readonly #atomically: (work: () => unknown) => unknown;
  #queue: Change[] = [];
  #isCommitting = false;
  #notes: Note[] = [];
  #afterCommit: (() => void)[] = [];

  constructor(db: Database, commit: Commit<Note>) {
    this.#db = db;
    this.#commit = commit;
    // Inside a transaction, this makes a savepoint.
    this.#atomically = db.transaction((work: () => unknown) => work());
  }

  run<Result>(apply: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ apply, resolve, reject });
      if (!this.#isCommitting) this.#commitSoon();
    });
  }

  /** Puts off an effect outside the database until the current change is durable. */
  afterCommit(effect: () => void): void {
    this.#afterCommit.push(effect);
  }

  note(note: Note): void {
    this.#notes.push(note);
  }

  #commitSoon(): void {
    this.#isCommitting = this.#queue.length > 0;
    if (this.#isCommitting) setImmediate(() => this.#commitQueue());
  }

  #commitQueue(): void {
    const changes = this.#queue.splice(0);
    this.#notes = [];
    this.#afterCommit = [];
    const batch = (): Note[] => {
      for (const change of changes) this.#apply(change);
      return this.#notes;
    };
    this.#commit(batch, (error) => {
      if (error) for (const change of changes) change.reject(error);
      else for (const effect of this.#afterCommit) effect();
      this.#commitSoon();
    });
  }

  #apply(change: Change): void {
    const [notesBefore, effectsBefore] = [this.#notes.length, this.#afterCommit.length];
    try {
      const result = this.#atomically(change.apply);
      this.afterCommit(() => change.resolve(result));
    } catch (error) {
      // On a full disk or an I/O error, SQLite rolls back the others too.
      if (!this.#db.inTransaction) throw error;
      this.#notes.length = notesBefore;
      this.#afterCommit.length = effectsBefore;
      this.afterCommit(() => change.reject(error));
    }
  }
}
