#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf } from '../protocol/errors.ts';
import { fromHadoopSpelling } from './hadoop-spelling.ts';
import { EXIT, reportError } from './output.ts';
import { programFor } from './program.ts';

// Other users can see a process's arguments, for as long as it leaves them in place.
if (process.argv.some((arg) => /^--?token(=|$)/.test(arg))) process.title = 'dfs';

// A reader such as `head` may leave early, and that is no fault.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') reportError('dfs', error);
  process.exit();
});

const args = process.argv.slice(2);
const program = await programFor(args);

try {
  await program.parseAsync(fromHadoopSpelling(program, args), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  else reportError('dfs', error);
}
