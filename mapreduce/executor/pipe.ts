import { HyraxError } from '../../protocol/errors.ts';
import { textOf } from '../records/lines.ts';
import { failureOf, startProgram } from './programs.ts';
import type { Operator } from './task.ts';
import { TextFile } from './text-file.ts';

const STDERR_SHOWN = 1000;

/** Runs a program over a partition's lines. */
export const pipe: Operator<'pipe'> = async (task, { inputs, command, env }, partition, push) => {
  const input = new TextFile(task.tempPath());
  await task.compute(inputs[0], partition, (record) => input.add(textOf(record)));
  input.finish();

  const child = startProgram(task, command, input.path, {
    env: { ...process.env, ...Object.fromEntries(env) },
  });
  const ended = failureOf(child, 'Is it installed on every node?');
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_SHOWN);
    process.stderr.write(text);
  });

  let unfinished = '';
  for await (const text of child.stdout.setEncoding('utf8')) {
    const lines = (text as string).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    for (const line of lines) push(line.endsWith('\r') ? line.slice(0, -1) : line);
  }
  const failure = await ended;
  if (failure)
    throw new HyraxError('EJOB', `${command[0]} ${failure}${stderr && `: ${stderr.trim()}`}`);
  if (unfinished !== '') push(unfinished);
};
