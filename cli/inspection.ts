// The commands that only look at files. What each does is loaded when it is run.
import { type Command, InvalidArgumentError } from 'commander';
import { clientCommand, clientOf } from './arguments.ts';

const contents = () => import('./contents.ts');
const usage = () => import('./usage.ts');
const facts = () => import('./facts.ts');

export function addInspectionCommands(program: Command): void {
  const add = (spelling: string, description: string, example: string): Command =>
    clientCommand(program, spelling, description, example);

  add('cat <path...>', 'print files', "dfs cat '/out/part-*' | head")
    .option('--ignoreCrc', 'ignored: every byte is checked')
    .action(async (paths: string[], _options, command: Command) =>
      (await contents()).cat(await clientOf(command), paths),
    );

  add('head <path>', 'print the first 1,024 bytes of a file', 'dfs head /books/moby.txt').action(
    async (path: string, _options, command: Command) =>
      (await contents()).head(await clientOf(command), path),
  );

  add('tail <path>', 'print the last 1,024 bytes of a file', 'dfs tail -f /logs/all.log')
    .option('-f', 'go on to print what is appended')
    .action(async (path: string, { f = false }, command: Command) =>
      (await contents()).tail(await clientOf(command), path, f),
    );

  add('text <path...>', 'print files, decompressed', "dfs text '/logs/*.gz'").action(
    async (paths: string[], _options, command: Command) =>
      (await contents()).text(await clientOf(command), paths),
  );

  add(
    'checksum <path...>',
    'print the checksums that HDFS would',
    'dfs checksum /books/moby.txt',
  ).action(async (paths: string[], _options, command: Command) =>
    (await contents()).checksum(await clientOf(command), paths),
  );

  add('du [path...]', 'show sizes, without and with replicas', 'dfs du -s -h /logs')
    .option('-s', 'one row for each path, not for each thing in it')
    .option('-h', 'show sizes in K, M and G')
    .option('-v', 'print a header')
    .option('-x', 'ignored: there are no snapshots to leave out')
    .action(async (paths: string[], options, command: Command) =>
      (await usage()).du(await clientOf(command), paths, options),
    );

  add('df [path...]', "show the cluster's space", 'dfs df -h')
    .option('-h', 'show sizes in K, M and G')
    .action(async (paths: string[], options, command: Command) =>
      (await usage()).df(await clientOf(command), paths, options),
    );

  add('count <path...>', 'count folders, files and bytes', 'dfs count -v -h /logs')
    .option('-q', 'show quotas too, of which there are none')
    .option('-u', 'show only quotas')
    .option('-h', 'show numbers in K, M and G')
    .option('-v', 'print a header')
    .option('-x', 'ignored: there are no snapshots to leave out')
    .action(async (paths: string[], options, command: Command) =>
      (await usage()).count(await clientOf(command), paths, options),
    );

  add(
    'stat <path...>',
    'print facts about files, in a format',
    "dfs stat '%n: %b bytes, %r replicas' '/logs/*'",
  )
    .usage('[options] [format] <path...>')
    .addHelpText(
      'after',
      `
Format (default: %y):
  %n name   %F type    %b size    %o chunk size    %r replication
  %u owner  %g group   %a %A mode, in octal and in letters
  %y %Y modification time, in UTC and in ms        %x %X access time`,
    )
    .action(async (paths: string[], _options, command: Command) => {
      const format = paths[0].includes('%') ? (paths.shift() as string) : '%y';
      if (paths.length === 0) command.error('error: stat needs a path after its format');
      await (await facts()).stat(await clientOf(command), format, paths);
    });

  add(
    'test <path>',
    'exit with 0 if something is true of a path, or else 1',
    'dfs test -e /out/_SUCCESS && echo done',
  )
    .option('-e', 'it exists')
    .option('-d', 'it is a folder')
    .option('-f', 'it is a file')
    .option('-s', 'its size is above 0')
    .option('-z', 'its size is 0')
    .option('-r', 'you may read it')
    .option('-w', 'you may write it')
    .action(async (path: string, options, command: Command) => {
      const asked = (['e', 'd', 'f', 's', 'z', 'r', 'w'] as const).filter((flag) => options[flag]);
      if (asked.length !== 1) command.error('error: test needs one of -e -d -f -s -z -r -w');
      await (await facts()).test(await clientOf(command), path, asked[0]);
    });

  add(
    'find [path...]',
    'list all below a folder, or what has a name',
    "dfs find /logs -name '*.gz'",
  )
    .option('--name <pattern>', 'only names that match', another)
    .option('--iname <pattern>', 'the same, in any case', another)
    .option('-a, --and', 'between two tests, which must all hold anyway')
    .option('--print', 'end each path with a line break (the default)')
    .option('--print0', 'end it with a zero byte, for xargs -0')
    .action(async (paths: string[], options, command: Command) =>
      (await facts()).find(await clientOf(command), paths, options),
    );
}

function another(pattern: string, earlier: string[] = []): string[] {
  if (pattern === '') throw new InvalidArgumentError('Write a pattern such as *.txt.');
  return [...earlier, pattern];
}
