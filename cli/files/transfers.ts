// What the commands that move bytes share: flags, progress, and clearing up after Ctrl-C.
import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import type { Layout, Upload } from '../../client/upload.ts';
import { parse, wholeNumber } from '../arguments.ts';
import { undoOnInterrupt, warn } from '../output.ts';
import { TransferProgress } from '../progress.ts';

export interface CopyOptions extends Partial<Layout> {
  f?: boolean;
  p?: boolean;
  d?: boolean;
}

export function addCopyOptions(command: Command, isToCluster: boolean): Command {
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
export function withTarget(paths: string[]): [sources: string[], target: string] {
  return paths.length === 1 ? [paths, '.'] : [paths.slice(0, -1), paths[paths.length - 1]];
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

/** Runs a download with a progress bar, and removes its unfinished files, also after Ctrl-C. */
export async function downloading(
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
