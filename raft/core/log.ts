import type { Entry, Position } from './events.ts';

export function isBefore(a: Position, b: Position): boolean {
  return a.term < b.term || (a.term === b.term && a.index < b.index);
}

/** The entries after `base`. All up to it have been applied, and are gone. */
export class Log {
  base: Position;
  #entries: Entry[];

  constructor(base: Position, entries: Entry[] = []) {
    this.base = base;
    this.#entries = entries;
  }

  get last(): Position {
    return this.positionAt(this.base.index + this.#entries.length) as Position;
  }

  entryAt(index: number): Entry | undefined {
    return this.#entries[index - this.base.index - 1];
  }

  positionAt(index: number): Position | undefined {
    if (index === this.base.index) return this.base;
    const entry = this.entryAt(index);
    return entry && { term: entry.term, index };
  }

  has({ term, index }: Position): boolean {
    return this.positionAt(index)?.term === term;
  }

  /** From that index on, until they hold so many characters. */
  entriesFrom(index: number, characters: number): Entry[] {
    const entries: Entry[] = [];
    for (let left = characters; left > 0; ) {
      const entry = this.entryAt(index + entries.length);
      if (!entry) break;
      entries.push(entry);
      left -= entry.data.length + 1;
    }
    return entries;
  }

  replaceFrom(index: number, entries: Entry[]): void {
    this.#entries.length = index - this.base.index - 1;
    for (const entry of entries) this.#entries.push(entry);
  }

  dropUpTo(index: number): void {
    const base = this.positionAt(index) as Position;
    this.#entries = this.#entries.slice(index - this.base.index);
    this.base = base;
  }

  restartAt(base: Position): void {
    this.#entries = [];
    this.base = base;
  }
}
