import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const open = new Set<Scope>();

/** Owns processes and temporary folders, and ends them in the reverse of the order they came in. */
export class Scope {
  readonly #endings: (() => unknown)[] = [];

  static async during<T>(work: (scope: Scope) => Promise<T>): Promise<T> {
    const scope = new Scope();
    open.add(scope);
    try {
      return await work(scope);
    } finally {
      for (let end = scope.#endings.pop(); end; end = scope.#endings.pop()) await end();
      open.delete(scope);
    }
  }

  /** For a process that is exiting, and so cannot wait for anything. */
  static abandonAll(): void {
    for (const scope of [...open].reverse()) {
      for (const end of scope.#endings.splice(0).reverse()) end();
    }
  }

  /** On Ctrl-C, only what `end` does before its first `await` is done. */
  defer(end: () => unknown): void {
    this.#endings.push(end);
  }

  folder(): string {
    return this.own(mkdtempSync(join(tmpdir(), 'hyrax-bench-')));
  }

  /** Has whatever is at that path removed at the end. */
  own(path: string): string {
    this.defer(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
    return path;
  }
}
