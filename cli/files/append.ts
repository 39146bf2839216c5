// appendToFile and concat.
import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { glob } from '../../client/paths/glob.ts';
import { localSources, refuseSpecial } from '../../client/paths/local-tree.ts';
import { ownPathOf } from '../../client/paths/path-schemes.ts';
import { checkChunkCount } from '../../client/upload.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { expand, forEach } from './paths.ts';
import { uploading } from './transfers.ts';

export function addCommands(program: Command): void {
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
}

async function append(client: Client, sources: string[], path: string): Promise<void> {
  const isStdin = sources.length === 1 && sources[0] === '-';
  const patterns = isStdin ? [] : sources.map(ownPathOf);
  const files = (
    await Promise.all(patterns.map((pattern) => glob(localSources(true), pattern)))
  ).flat();
  refuseSpecial(files);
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
    checkChunkCount(total, layout.chunkSize, 'chunk size, in a copy made with dfs cp');
    const written = await upload.write(content(), layout, onStored);
    await upload.commit([{ path, ...written }], { mode: 'append', parents: true });
  });
}
