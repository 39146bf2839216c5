// What the commands that move bytes share: flags, progress, and clearing up after a signal.
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { Download } from '../../client/operations/download.ts';
import type { Existing } from '../../client/operations/update.ts';
import type { Layout, Upload } from '../../client/upload.ts';
import { parse, wholeNumber } from '../arguments.ts';
import { STOP_SIGNALS, undoOnInterrupt, warn } from '../output.ts';
import { TransferProgress } from '../progress.ts';

export interface CopyOptions extends Partial<Layout> {
  f?: boolean;
  p?: boolean;
  d?: boolean;
  update?: boolean;
}

export const UPDATE_OPTION = [
  '--update',
  'skip files that are there with the same size and time, and replace the others',
] as const;

export function existingOf({ f, update }: CopyOptions): Existing {
  return update ? 'update' : f ? 'replace' : 'refuse';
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

/** Runs an upload with a progress bar, and frees what it did not commit, also after a signal. */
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
  await undoOnInterrupt(end, () => work(upload, progress.advance), STOP_SIGNALS).finally(end);
  if (upload.warning) warn(upload.warning);
}

/** Runs a download with a progress bar, and abandons it at a failure or a signal. */
export async function downloading(
  totalBytes: number,
  work: (download: Download, onRead: (bytes: number) => void) => Promise<void>,
): Promise<void> {
  const progress = new TransferProgress(totalBytes);
  const download = new Download();
  const abandon = async (): Promise<void> => {
    download.abandon();
    progress.clear();
  };
  try {
    await undoOnInterrupt(abandon, () => work(download, progress.advance), STOP_SIGNALS);
    progress.clear();
  } catch (error) {
    await abandon();
    throw error;
  }
}
