import {
  copyFileSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  renameSync,
  writeSync,
} from 'node:fs';
import { MiB } from '../protocol/limits.ts';

export const LOG_LIMITS = { bytes: 8 * MiB, olderFiles: 4 };

/**
 * A log that keeps its size in bounds. Each line is written before `write` returns, since the last
 * ones before a crash matter most. A full file is copied and emptied, not renamed: the process's
 * standard error may be the same file, and what Node itself prints there must stay with the rest.
 */
export class LogFile {
  readonly #path: string;
  readonly #fd: number;
  #bytes: number;

  constructor(path: string) {
    this.#path = path;
    this.#fd = openSync(path, 'a', 0o600);
    this.#bytes = fstatSync(this.#fd).size;
  }

  write(line: string): void {
    try {
      if (this.#bytes >= LOG_LIMITS.bytes) this.#rotate();
      this.#bytes += writeSync(this.#fd, line);
    } catch {
      // A server goes on when its disk is full, and there is nowhere else to say so.
    }
  }

  #rotate(): void {
    const older = (age: number): string => `${this.#path}.${age}`;
    // After a copy that failed, the first name is free, and no more history need go.
    for (let age = existsSync(older(1)) ? LOG_LIMITS.olderFiles : 0; age > 1; age--) {
      if (existsSync(older(age - 1))) renameSync(older(age - 1), older(age));
    }
    copyFileSync(this.#path, older(1));
    ftruncateSync(this.#fd);
    this.#bytes = 0;
  }
}
