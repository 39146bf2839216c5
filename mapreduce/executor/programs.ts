// Starting a program of the user's, for `pipe` and for Streaming.
import { type ChildProcessByStdio, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf } from '../../protocol/errors.ts';
import type { Task } from './task.ts';

type Program = ChildProcessByStdio<null, Readable, Readable>;

/** No shell is used. Its input is a file, so it cannot jam, and it ends with the task. */
export function startProgram(
  task: Task,
  [program, ...args]: string[],
  inputPath: string,
  options: Pick<SpawnOptions, 'cwd' | 'env'>,
): Program {
  const stdin = openSync(inputPath, 'r');
  const child = spawn(program, args, { ...options, stdio: [stdin, 'pipe', 'pipe'] });
  closeSync(stdin);
  task.atEnd(() => child.kill('SIGKILL'));
  return child as Program;
}

/** Waits for a program's end, and says what was wrong with it. `remedy` is for one that cannot start. */
export function failureOf(child: Program, remedy: string): Promise<string | undefined> {
  return once(child, 'close').then(
    ([code, signal]) =>
      code === 0 ? undefined : signal ? `was ended by ${signal}` : `exited with code ${code}`,
    (error: unknown) => `could not be started (${messageOf(error)}). ${remedy}`,
  );
}
