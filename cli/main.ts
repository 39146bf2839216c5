#!/usr/bin/env node
import { CommanderError } from 'commander';
import { fromHadoopSpelling } from './hadoop-spelling.ts';
import { EXIT, onOutputError, reportError } from './output.ts';
import { programFor } from './program.ts';

// Other users can see a process's arguments, for as long as it leaves them in place.
if (process.argv.some((arg) => /^--?token(=|$)/.test(arg))) process.title = 'dfs';

process.stdout.on('error', onOutputError);

const args = process.argv.slice(2);
const program = await programFor(args);

try {
  await program.parseAsync(fromHadoopSpelling(program, args), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  else reportError('dfs', error);
}
