// Results go to standard output; progress, warnings and errors to standard error.
import { once } from 'node:events';
import { constants } from 'node:os';
import { codeOf, HyraxError, messageOf } from '../protocol/errors.ts';

export const EXIT = { failure: 1, interrupted: 130, usage: 255 };

let needsReader = true;

/** For a command that prints as it changes files, and must not stop halfway as if it were done. */
export function goOnWithoutReader(): void {
  needsReader = false;
}

/** A reader such as `head` may leave early, and that is no fault. */
export function onOutputError(error: unknown): void {
  const hasLeft = codeOf(error) === 'EPIPE';
  if (!hasLeft) reportError('dfs', error);
  if (!hasLeft || needsReader) process.exit();
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export async function printBytes(pieces: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const piece of pieces) {
    if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
  }
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function warn(text: string): void {
  note(`warning: ${text}`);
}

/** A stack is shown only for what nobody foresaw, which is a bug of ours. */
export function reportError(prefix: string, error: unknown): void {
  const foreseen = error instanceof HyraxError || /^E[A-Z]+$/.test(codeOf(error) ?? '');
  note(`${prefix}: ${foreseen ? messageOf(error) : ((error as Error)?.stack ?? error)}`);
  process.exitCode = EXIT.failure;
}

/** Rows as aligned columns. The columns listed in `right` are aligned to the right. */
export function table(rows: string[][], right: number[] = [], gap = '  '): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries())
      widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const pad = (cell: string, column: number, row: string[]): string => {
    if (right.includes(column)) return cell.padStart(widths[column]);
    return column === row.length - 1 ? cell : cell.padEnd(widths[column]);
  };
  return rows.map((row) => row.map(pad).join(gap)).join('\n');
}

/** A number as `hdfs dfs` prints it: in full, or with `-h` as `1.5 K` or `128 M`. */
export function hadoopNumber(number: number, isHuman = false): string {
  if (!isHuman || number < 1024) return String(number);
  const power = Math.floor(Math.log2(number) / 10);
  const amount = number / 1024 ** power;
  if (amount.toFixed(1) === '1024.0') return `1.0 ${'KMGTPE'[power]}`;
  return `${Number.isInteger(amount) ? amount : amount.toFixed(1)} ${' KMGTP'[power]}`;
}

/** `2026-03-02 14:05`, in local time. */
export function formatTime(ms: number): string {
  const local = new Date(ms - new Date(ms).getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 16).replace('T', ' ');
}

/** Ctrl-C, `kill`, and the closing of the terminal. */
export const STOP_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Runs work that has something to undo at Ctrl-C, or these signals. Ctrl-C then ends it at once. */
export async function undoOnInterrupt<Result>(
  undo: () => Promise<unknown>,
  work: () => Promise<Result>,
  signals: NodeJS.Signals[] = ['SIGINT'],
): Promise<Result> {
  let undoing: Promise<never> | undefined;
  const interrupt = (signal: NodeJS.Signals): void => {
    const exit = (): never => process.exit(128 + constants.signals[signal]);
    // The others often come twice: to the process, and to its group.
    if (undoing && signal === 'SIGINT') exit();
    // A terminal that has closed takes no more output.
    if (signal === 'SIGHUP') process.stderr.on('error', () => {});
    undoing ??= undo().then(exit, exit);
  };
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await work();
  } finally {
    // The undoing may be what ended the work, and the exit code must still say so.
    await undoing;
    for (const signal of signals) process.off(signal, interrupt);
  }
}
