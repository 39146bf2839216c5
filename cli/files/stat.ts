import { posix } from 'node:path';
import type { Command } from 'commander';
import { formatMode } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { accessTimeOf } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { print } from '../output.ts';
import { forEachMatch } from './paths.ts';

export function addCommands(program: Command): void {
  clientCommand(
    program,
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
      await stat(await clientOf(command), format, paths);
    });
}

function stat(client: Client, format: string, patterns: string[]): Promise<void> {
  const utc = (ms: number): string => new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
  return forEachMatch(client, 'stat', patterns, async (entry) => {
    const fields: Record<string, string | number> = {
      n: posix.basename(entry.path),
      F: entry.type === 'file' ? 'regular file' : 'directory',
      b: entry.size,
      o: entry.chunkSize,
      r: entry.replication,
      u: entry.owner,
      g: entry.group,
      a: entry.mode.toString(8),
      A: formatMode(entry.mode),
      y: utc(entry.modifiedMs),
      Y: entry.modifiedMs,
      x: utc(accessTimeOf(entry)),
      X: accessTimeOf(entry),
    };
    print(format.replace(/%(.?)/gs, (_, letter: string) => String(fields[letter] ?? letter)));
  });
}
