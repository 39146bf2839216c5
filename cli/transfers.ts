import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Client } from '../client/client.ts';
import type { Origin } from '../client/put.ts';
import type { Upload } from '../client/upload.ts';
import { clientCommand, clientOf, parse, wholeNumber } from './arguments.ts';
import type { CopyOptions } from './cp.ts';
import type { MergeOptions } from './local-files.ts';
import { undoOnInterrupt, warn } from './output.ts';
import { expand, forEach } from './paths.ts';
import { TransferProgress } from './progress.ts';

export function addTransferCommands(program: Command): void {
  const putCommand = (name: string, description: string, example: string): Command =>
    copyOptions(clientCommand(program, `${name} <path...>`, description, example), true)
      .usage('[options] <local...> <path>')
      .action(async (paths: string[], options: CopyOptions, command: Command) => {
        const client = await clientOf(command);
        const [sources, target] = withTarget(paths);
        await forEach(name, [sources], async () => {
          const origins = await runPut(client, sources, target, options);
          if (name !== 'put') await (await import('./local-files.ts')).removeOrigins(origins);
        });
      });

  putCommand('put', 'copy local files and folders to the cluster', 'dfs put moby.txt /books/')
    .alias('copyFromLocal')
    .addHelpText('after', '  sort big.csv | dfs put - /data/sorted.csv');
  putCommand(
    'moveFromLocal',
    'put, and then remove the local files',
    'dfs moveFromLocal *.log /logs',
  );

  copyOptions(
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
      const { merge } = await import('./local-files.ts');
      await forEach('getmerge', [paths], () =>
        downloading(0, (drafts) => merge(client, ...withTarget(paths), options, drafts)),
      );
    });

  copyOptions(
    clientCommand(
      program,
      'cp <path...>',
      'copy files and folders, also to and from a Hadoop cluster',
      'dfs cp /logs /backup\n  dfs cp webhdfs://namenode:9870/data/2026 /data',
    ),
    true,
  )
    .usage('[options] <source...> <target>')
    .action(async (paths: string[], options: CopyOptions, command: Command) => {
      if (paths.length < 2) command.error('error: cp needs a source and a target');
      const { cp } = await import('./cp.ts');
      await cp(() => clientOf(command), ...withTarget(paths), options);
    });
}

function copyOptions(command: Command, isToCluster: boolean): Command {
  command
    .option('-f', 'replace files that exist')
    .option('-p', 'keep times and permissions')
    .option('-t <threads>', 'ignored: several files are copied at once anyway', wholeNumber(1));
  if (!isToCluster) return command;
  return command
    .option('-d', 'write straight to the final name; on Hyrax that is atomic too')
    .option(
      '--chunk-size <size>',
      "the size of each chunk (default: the cluster's)",
      parse.chunkSize,
    )
    .option(
      '--replication <n>',
      "the copies of each chunk (default: the cluster's)",
      parse.replication,
    );
}

/** A lone path is a source, and goes to the current folder on the other side. */
function withTarget(paths: string[]): [sources: string[], target: string] {
  return paths.length === 1 ? [paths, '.'] : [paths.slice(0, -1), paths[paths.length - 1]];
}

async function runPut(
  client: Client,
  sources: string[],
  target: string,
  options: CopyOptions,
): Promise<Origin[]> {
  const { planPut, put } = await import('../client/put.ts');
  const plan = await planPut(client, sources, target, options.f ?? false);
  const kept = options.p ? await (await import('./local-files.ts')).attributesOf(plan.origins) : [];
  // Given from the start, so that a private file is never open to others.
  const modes = new Map(kept.map(({ path, mode }) => [path, mode]));
  for (const file of plan.files) file.permission = modes.get(file.path);
  const layout = await client.layout(options);
  const total = plan.files.reduce((sum, { size = 0 }) => sum + size, 0);
  await uploading(client, total, (upload, onStored) => put(client, upload, plan, layout, onStored));
  if (options.p) await (await import('./attributes.ts')).applyAttributes(client, 'put', kept);
  return plan.origins;
}

/** Runs an upload with a progress bar, and frees what it did not commit, also after Ctrl-C. */
export async function uploading(
  client: Client,
  totalBytes: number,
  work: (upload: Upload, onStored: (bytes: number) => void) => Promise<void>,
): Promise<void> {
  const progress = new TransferProgress(totalBytes);
  const upload = client.upload();
  const end = (): Promise<void> => {
    progress.clear();
    client.master.stopWaiting();
    return upload.release();
  };
  await undoOnInterrupt(end, () => work(upload, progress.advance)).finally(end);
  if (upload.warning) warn(upload.warning);
}

async function runGet(
  client: Client,
  patterns: string[],
  target: string,
  { f = false, p }: CopyOptions,
): Promise<void> {
  const { planGet, get } = await import('../client/get.ts');
  const sources = (await Promise.all(patterns.map((pattern) => expand(client, pattern)))).flat();
  const copies = await planGet(client, sources, target, f);
  const total = copies.reduce((sum, { size }) => sum + size, 0);
  await downloading(total, (drafts, onRead) => get(client, copies, drafts, onRead));
  if (p) await (await import('./local-files.ts')).keepOnDisk(copies);
}

/** Runs a download with a progress bar, and removes its unfinished files, also after Ctrl-C. */
async function downloading(
  totalBytes: number,
  work: (drafts: Set<string>, onRead: (bytes: number) => void) => Promise<void>,
): Promise<void> {
  const progress = new TransferProgress(totalBytes);
  const drafts = new Set<string>();
  const end = (): Promise<unknown> => {
    progress.clear();
    return Promise.all([...drafts].map((draft) => rm(draft, { force: true })));
  };
  await undoOnInterrupt(end, () => work(drafts, progress.advance)).finally(end);
}
