import {
  copyFileSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  renameSync,
  writeSync,
} from 'node:fs';
import { messageOf } from '../../protocol/errors.ts';
import { MiB } from '../../protocol/limits.ts';

export const LOG_LIMITS = { bytes: 8 * MiB, olderFiles: 4 };
const WARNING = 40;

/**
 * A log that keeps its size in bounds. Each line is written before `write` returns, since the last
 * ones before a crash matter most. A full file is copied and emptied, not renamed: the process's
 * standard error may be the same file, and what Node itself prints there must stay with the rest.
 */
export class LogFile {
  readonly #path: string;
  readonly #fd: number;
  /** Bytes until the next rotation. */
  #room: number;

  constructor(path: string) {
    this.#path = path;
    this.#fd = openSync(path, 'a', 0o600);
    const stats = fstatSync(this.#fd);
    // A pipe or a terminal keeps nothing, and copying from one would wait for ever.
    this.#room = stats.isFile() ? LOG_LIMITS.bytes - stats.size : Number.POSITIVE_INFINITY;
  }

  write(line: string): void {
    if (this.#room <= 0) {
      this.#room = LOG_LIMITS.bytes;
      try {
        this.#rotate();
      } catch (error) {
        // Better a long file than lost lines. It is tried again when as much more has been written.
        const msg = `cannot rotate this log, so it grows: ${messageOf(error)}`;
        this.#append(`${JSON.stringify({ level: WARNING, time: new Date(), msg })}\n`);
      }
    }
    this.#append(line);
  }

  #append(line: string): void {
    try {
      this.#room -= writeSync(this.#fd, line);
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
  }
}
