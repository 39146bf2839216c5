import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { entrust } from './janitor.ts';
import { clear } from './litter.ts';

/** Owns processes and temporary folders, and ends them in the reverse of the order they came in. */
export class Scope {
  readonly #endings: (() => unknown)[] = [];

  static async during<T>(work: (scope: Scope) => Promise<T>): Promise<T> {
    const scope = new Scope();
    try {
      return await work(scope);
    } finally {
      for (const end of scope.#endings.toReversed()) await end();
    }
  }

  /** Not called on Ctrl-C. Programs, owned paths and temporary clusters go away even then. */
  defer(end: () => unknown): void {
    this.#endings.push(end);
  }

  folder(): string {
    return this.own(mkdtempSync(join(tmpdir(), 'hyrax-bench-')));
  }

  /** Has whatever is at that path removed at the end. */
  own(path: string): string {
    const release = entrust({ path });
    this.defer(() => {
      clear({ path });
      release();
    });
    return path;
  }
}
