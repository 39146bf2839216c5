import { chmod, stat, utimes } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { makeFolders } from '../../base/disk/folders.ts';
import type { Client } from '../../client/client.ts';
import type { Download } from '../../client/operations/download.ts';
import { type Copy, get, planGet } from '../../client/operations/get.ts';
import { localTree } from '../../client/paths/local-tree.ts';
import { ownPathOf } from '../../client/paths/path-schemes.ts';
import { pathError } from '../../protocol/paths.ts';
import { accessTimeOf, type FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { expand, forEach } from './paths.ts';
import {
  addCopyOptions,
  type CopyOptions,
  downloading,
  existingOf,
  UPDATE_OPTION,
  withTarget,
} from './transfers.ts';

interface MergeOptions {
  nl?: boolean;
  skipEmptyFile?: boolean;
}

export function addCommands(program: Command): void {
  addCopyOptions(
    clientCommand(
      program,
      'get <path...>',
      'copy files and folders from the cluster',
      'dfs get /out results',
    ),
    false,
  )
    .alias('copyToLocal')
    .usage('[options] <path...> <local>')
    .option(...UPDATE_OPTION)
    .option('--ignoreCrc', 'ignored: every byte is checked')
    .action(async (paths: string[], options: CopyOptions, command: Command) => {
      const client = await clientOf(command);
      const [sources, target] = withTarget(paths);
      await forEach('get', [sources], () => runGet(client, sources, target, options));
    });

  clientCommand(
    program,
    'getmerge <path...>',
    'join files, or the files of folders, into one local file',
    'dfs getmerge /out counts.tsv',
  )
    .usage('[options] <path...> <local>')
    .option('--nl', 'add a line break after each file')
    .option('--skip-empty-file', 'but not after an empty one')
    .action(async (paths: string[], options: MergeOptions, command: Command) => {
      if (paths.length < 2) command.error('error: getmerge needs a source and a target');
      const client = await clientOf(command);
      await forEach('getmerge', [paths], () =>
        downloading(0, (download) => merge(client, ...withTarget(paths), options, download)),
      );
    });
}

async function runGet(
  client: Client,
  patterns: string[],
  target: string,
  options: CopyOptions,
): Promise<void> {
  const { p, update = false } = options;
  const sources = (await Promise.all(patterns.map((pattern) => expand(client, pattern)))).flat();
  const copies = await planGet(client, sources, target, existingOf(options));
  const total = copies.reduce((sum, { size, isSkipped }) => sum + (isSkipped ? 0 : size), 0);
  if (p) {
    // Until the copies have their own modes, nobody else may read them. Their parent is no copy.
    makeFolders(dirname(copies[0].localPath));
    process.umask(0o077);
  }
  await downloading(total, (download, onRead) => get(client, copies, download, update, onRead));
  if (p) await keepAttributes(copies);
}

/** A folder comes after its contents, since its mode may shut us out. */
async function keepAttributes(copies: Copy[]): Promise<void> {
  for (const copy of copies.toReversed()) {
    // A pipe or a device, such as /dev/null, was only written into.
    if (copy.type === 'file' && !(await stat(copy.localPath)).isFile()) continue;
    await utimes(copy.localPath, new Date(accessTimeOf(copy)), new Date(copy.modifiedMs));
    await chmod(copy.localPath, copy.mode);
  }
}

async function merge(
  client: Client,
  patterns: string[],
  given: string,
  { nl, skipEmptyFile }: MergeOptions,
  download: Download,
): Promise<void> {
  const files: FileStatus[] = [];
  for (const pattern of patterns) {
    for (const match of await expand(client, pattern)) {
      for await (const entry of match.type === 'file' ? [match] : client.list(match.path)) {
        if (entry.type === 'file') files.push(entry);
      }
    }
  }
  async function* content(): AsyncGenerator<Buffer> {
    for (const { path } of files) {
      const file = await client.open(path);
      yield* client.read(file);
      if (nl && (file.size > 0 || !skipEmptyFile)) yield Buffer.from('\n');
    }
  }
  const target = ownPathOf(given);
  if ((await localTree.find(target))?.type === 'directory') throw pathError('EISDIR', target);
  makeFolders(dirname(target));
  await download.save(target, content());
}
