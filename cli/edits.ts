// The commands that change a file's content in place.
import { createReadStream } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { Client } from '../client/client.ts';
import { glob } from '../client/glob.ts';
import { localTree } from '../client/local-tree.ts';
import { IO_BYTES } from '../protocol/limits.ts';
import { pathError } from '../protocol/paths.ts';
import { clientCommand, clientOf, wholeNumber } from './arguments.ts';
import { EXIT, note, print } from './output.ts';
import { expand, forEach, forEachMatch } from './paths.ts';
import type { TouchOptions } from './touch.ts';
import { uploading } from './transfers.ts';

export function addEditCommands(program: Command): void {
  clientCommand(
    program,
    'appendToFile <path...>',
    "add local files, or '-' for standard input, to the end of a file",
    'dfs appendToFile today.log /logs/all.log',
  )
    .usage('[options] <local...> <path>')
    .action(async (paths: string[], _options, command: Command) => {
      if (paths.length < 2) command.error('error: appendToFile needs a source and a target');
      const client = await clientOf(command);
      await forEach('appendToFile', paths.slice(-1), async (target) =>
        append(client, paths.slice(0, -1), await client.resolve(target)),
      );
    });

  clientCommand(
    program,
    'concat <target> <source...>',
    'move the content of files to the end of another, and remove them',
    "dfs concat /logs/all.log '/logs/day-*'",
  ).action(async (target: string, patterns: string[], _options, command: Command) => {
    const client = await clientOf(command);
    await forEach('concat', [target], async () => {
      const matches = await Promise.all(patterns.map((pattern) => expand(client, pattern)));
      const sources = matches.flat().map(({ path }) => path);
      await client.namenode('concat', { path: await client.resolve(target), sources });
    });
  });

  clientCommand(program, 'truncate', 'shorten files', 'dfs truncate 1000 /logs/all.log')
    .argument('<length>', 'in bytes', wholeNumber(0))
    .argument('<path...>')
    .option('-w', 'wait until it is done, as it always does')
    .action(async (length: number, patterns: string[], { w }, command: Command) => {
      const client = await clientOf(command);
      const { truncate } = await import('../client/truncate.ts');
      await forEachMatch(client, 'truncate', patterns, async ({ path, type, size }, show) => {
        if (type === 'file' && size < length) {
          note(`truncate: \`${path}' has ${size} bytes, so it cannot be truncated to ${length}`);
          process.exitCode = EXIT.usage;
          return;
        }
        await truncate(client, path, length);
        if (w) print(`Waiting for ${show(path)} ...`);
        print(`Truncated ${show(path)} to length: ${length}`);
      });
    });

  clientCommand(program, 'touchz <path...>', 'make empty files', 'dfs touchz /out/_READY').action(
    async (paths: string[], _options, command: Command) =>
      (await import('./touch.ts')).touchz(await clientOf(command), paths),
  );

  clientCommand(
    program,
    'touch <path...>',
    'set the times of files, and make those that are missing',
    'dfs touch -m -t 20260302:140500 /logs/all.log',
  )
    .option('-a', 'set only the access time')
    .option('-m', 'set only the modification time')
    .option('-c', 'make no file')
    .option('-t <time>', 'yyyyMMdd:HHmmss in local time (default: now)', parseTimestamp)
    .action(async (paths: string[], options: TouchOptions, command: Command) =>
      (await import('./touch.ts')).touch(await clientOf(command), paths, options),
    );
}

function parseTimestamp(text: string): number {
  const local = text.replace(/^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5:$6');
  const date = new Date(local === text ? Number.NaN : local);
  // A day that the month lacks would be carried into the next.
  if (date.getTime() >= 0 && date.getDate() === Number(text.slice(6, 8))) return date.getTime();
  throw new InvalidArgumentError('Write a time since 1970 as yyyyMMdd:HHmmss.');
}

async function append(client: Client, sources: string[], path: string): Promise<void> {
  const isStdin = sources.length === 1 && sources[0] === '-';
  const patterns = isStdin ? [] : sources.map((source) => resolve(source));
  const files = (await Promise.all(patterns.map((pattern) => glob(localTree, pattern)))).flat();
  const folder = files.find(({ type }) => type === 'directory');
  if (folder) throw pathError('EISDIR', folder.path);
  async function* content(): AsyncGenerator<Buffer> {
    if (isStdin) yield* process.stdin;
    for (const file of files) yield* createReadStream(file.path, { highWaterMark: IO_BYTES });
  }
  const total = files.reduce((sum, { size }) => sum + size, 0);
  await uploading(client, total, async (upload, onStored) => {
    await upload.check(path, 'append');
    const layout = await client.layout(await client.find(path));
    const written = await upload.write(content(), layout, onStored);
    await upload.commit([{ path, ...written }], { mode: 'append', parents: true });
  });
}
