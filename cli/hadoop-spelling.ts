// Turns a command line that was written for `hdfs dfs`, `hdfs dfsadmin` or `hdfs fsck` into ours.
import type { Command } from 'commander';
import { warn } from './output.ts';

/** The settings that `-D` may give, and the flag that each stands for. */
const SETTINGS = new Map([
  ['dfs.blocksize', '--chunk-size'],
  ['dfs.block.size', '--chunk-size'],
  ['dfs.replication', '--replication'],
]);
/** Hadoop's commands and flags that have no use here, each with what to do instead. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^distcp\b/, 'there is no distcp. dfs cp copies within a cluster, and to and from webhdfs://'],
  [
    /^namenode -format\b/,
    'there is nothing to format. A master makes its folder at its first start',
  ],
];
const HELP = ['-h', '-help', '-usage'];

/** Hadoop writes a command as `-ls`. */
export function withoutDash(arg: string): string {
  return arg.replace(/^-(?!-)/, '');
}

function commandNamed(program: Command, arg: string): Command | undefined {
  const name = withoutDash(arg);
  return program.commands.find((known) => known.name() === name || known.alias() === name);
}

export function fromHadoopSpelling(program: Command, given: string[]): string[] {
  // What is left of `hdfs dfs` or `hadoop fs` when only the first word has been replaced.
  const args = given[0] === 'dfs' || given[0] === 'fs' ? given.slice(1) : given;
  const habit = UNSUPPORTED.find(([pattern]) => pattern.test(args.join(' ')));
  if (habit) program.error(`error: ${habit[1]}`);
  let at = args.findIndex((arg) => commandNamed(program, arg));
  if (at < 0) return args.map((arg) => (HELP.includes(arg) ? '--help' : arg));
  const before = args.slice(0, at);
  if (args[at] === 'dfsadmin' && /^-(report|safemode)$/.test(args[at + 1])) at++;
  const command = commandNamed(program, args[at]) as Command;
  if (before.some((arg) => HELP.includes(arg))) return [command.name(), '--help'];

  const has = (flag?: string): boolean => command.options.some(({ long }) => long === flag);
  const kept: string[] = [];
  const flags: string[] = [];
  for (let arg = before.shift(); arg !== undefined; arg = before.shift()) {
    if (!arg.startsWith('-D')) {
      kept.push(arg);
      continue;
    }
    const [name, value = ''] = (arg.slice(2) || (before.shift() ?? '')).split('=');
    const flag = SETTINGS.get(name);
    if (flag && has(flag)) flags.push(flag, value);
    else warn(`-D ${name} is ignored`);
  }
  // Hadoop writes whole words with one dash too, as in `fsck -files`. What follows `--` is no flag,
  // and what follows `run` is the script's.
  const rest = args.slice(at + 1);
  for (let index = 0; command.name() !== 'run' && index < rest.length; index++) {
    if (rest[index] === '--') break;
    if (rest[index] === '-help' || has(`-${rest[index]}`)) rest[index] = `-${rest[index]}`;
  }
  return [...kept, command.name(), ...flags, ...rest];
}
