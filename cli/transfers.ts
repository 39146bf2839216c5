import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Client } from '../client/client.ts';
import type { Layout, Upload } from '../client/upload.ts';
import { clientCommand, clientOf, parse } from './arguments.ts';
import { undoOnInterrupt, warn } from './output.ts';
import { expand, forEach } from './paths.ts';
import { TransferProgress } from './progress.ts';

export function addTransferCommands(program: Command): void {
  clientCommand(
    program,
    'put <path...>',
    'copy local files and folders to the cluster',
    'dfs put moby.txt /books/',
  )
    .usage('[options] <local...> <path>')
    .option('-f', 'replace files that exist')
    .option(
      '--chunk-size <size>',
      "the size of each chunk (default: the cluster's)",
      parse.chunkSize,
    )
    .option(
      '--replication <n>',
      "the copies of each chunk (default: the cluster's)",
      parse.replication,
    )
    .addHelpText('after', '  sort big.csv | dfs put - /data/sorted.csv')
    .action(
      async (paths: string[], options: Partial<Layout> & { f?: boolean }, command: Command) => {
        const client = await clientOf(command);
        const [sources, target] = withTarget(paths);
        await forEach('put', [sources], () => runPut(client, sources, target, options));
      },
    );

  clientCommand(
    program,
    'get <path...>',
    'copy files and folders from the cluster',
    'dfs get /out results',
  )
    .usage('[options] <path...> <local>')
    .option('-f', 'replace local files that exist')
    .action(async (paths: string[], { f = false }, command: Command) => {
      const client = await clientOf(command);
      const [sources, target] = withTarget(paths);
      await forEach('get', [sources], () => runGet(client, sources, target, f));
    });
}

/** A lone path is a source, and goes to the current folder on the other side. */
function withTarget(paths: string[]): [sources: string[], target: string] {
  return paths.length === 1 ? [paths, '.'] : [paths.slice(0, -1), paths[paths.length - 1]];
}

async function runPut(
  client: Client,
  sources: string[],
  target: string,
  options: Partial<Layout> & { f?: boolean },
): Promise<void> {
  const { planPut, put } = await import('../client/put.ts');
  const plan = await planPut(client, sources, target, options.f ?? false);
  const layout = await client.layout(options);
  const total = plan.files.reduce((sum, { size = 0 }) => sum + size, 0);
  await uploading(client, total, (upload, onStored) => put(client, upload, plan, layout, onStored));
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
  overwrite: boolean,
): Promise<void> {
  const { planGet, get } = await import('../client/get.ts');
  const sources = (await Promise.all(patterns.map((pattern) => expand(client, pattern)))).flat();
  const copies = await planGet(client, sources, target, overwrite);
  const progress = new TransferProgress(copies.reduce((total, { size }) => total + size, 0));
  const drafts = new Set<string>();
  const end = (): Promise<unknown> => {
    progress.clear();
    return Promise.all([...drafts].map((draft) => rm(draft, { force: true })));
  };
  await undoOnInterrupt(end, () => get(client, copies, drafts, progress.advance)).finally(end);
}
