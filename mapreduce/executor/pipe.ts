import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import { textOf } from '../records/lines.ts';
import type { Operator } from './task.ts';
import { TextFile } from './text-file.ts';

const STDERR_SHOWN = 1000;

/** Runs a program, with no shell, over a partition's lines. Its input is a file, so it cannot jam. */
export const pipe: Operator<'pipe'> = async (task, { inputs, command, env }, partition, push) => {
  const input = new TextFile(task.tempPath());
  await task.compute(inputs[0], partition, (record) => input.add(textOf(record)));
  input.finish();

  const [program, ...args] = command;
  const stdin = openSync(input.path, 'r');
  const child = spawn(program, args, {
    env: { ...process.env, ...Object.fromEntries(env) },
    stdio: [stdin, 'pipe', 'pipe'],
  });
  closeSync(stdin);
  task.atEnd(() => child.kill('SIGKILL'));
  const ended = failureOf(child, 'Is it installed on every node?');
  let stderr = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_SHOWN);
    process.stderr.write(text);
  });

  let unfinished = '';
  for await (const text of (child.stdout as Readable).setEncoding('utf8')) {
    const lines = (text as string).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    for (const line of lines) push(line.endsWith('\r') ? line.slice(0, -1) : line);
  }
  const failure = await ended;
  if (failure)
    throw new HyraxError('EJOB', `${program} ${failure}${stderr && `: ${stderr.trim()}`}`);
  if (unfinished !== '') push(unfinished);
};

/** Waits for a program's end, and says what was wrong with it. `remedy` is for one that cannot start. */
export function failureOf(child: ChildProcess, remedy: string): Promise<string | undefined> {
  return once(child, 'close').then(
    ([code, signal]) =>
      code === 0 ? undefined : signal ? `was ended by ${signal}` : `exited with code ${code}`,
    (error: unknown) => `could not be started (${messageOf(error)}). ${remedy}`,
  );
}
