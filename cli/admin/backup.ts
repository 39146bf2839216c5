import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import type { BackupStatus } from '../../protocol/admin-calls.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { print } from '../output.ts';

const POLL_MS = 100;

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'backup [file]',
    "copy the master's metadata to a few nodes now, and to a local file",
    'dfs backup monday.backup',
  )
    .option('-f', 'replace the file if it exists')
    .action(async (file: string | undefined, { f = false }, command: Command) => {
      const client = await clientOf(command);
      const target = file === undefined ? undefined : targetOf(file, f);
      const nodes = await backUp(client);
      if (target !== undefined) await download(client, target);
      const places = [...(file === undefined ? [] : [file]), ...nodes];
      if (places.length === 0) {
        throw new HyraxError('EIO', 'no node could keep the backup. Name a file to save it in');
      }
      print(`Backed up to ${places.join(', ')}`);
    });
}

/** The backup is renamed into place, which must replace neither a link nor a device. */
function targetOf(file: string, overwrite: boolean): string {
  const path = resolve(file);
  if (!existsSync(dirname(path))) throw pathError('ENOENT', dirname(path));
  const existing = statSync(path, { throwIfNoEntry: false });
  if (!existing) return path;
  if (existing.isDirectory()) throw pathError('EISDIR', path, 'Name a file');
  if (!existing.isFile())
    throw new HyraxError('EINVAL', `\`${path}' is a pipe or a device. Name a file`);
  if (!overwrite) throw pathError('EEXIST', path, 'Add -f to replace it');
  return realpathSync(path);
}

/** Returns the nodes that keep it. */
async function backUp(client: Client): Promise<NodeId[]> {
  for (let start = true; ; await sleep(POLL_MS)) {
    const { isBusy, failure, latest }: BackupStatus = await client.admin('backup', { start });
    if (!isBusy && failure) throw new HyraxError('EIO', `the backup failed: ${failure}`);
    if (!isBusy && latest) return latest.nodes;
    // A master that is idle and has no backup has restarted since the request.
    start = !isBusy;
  }
}

async function download(client: Client, path: string): Promise<void> {
  const { BACKUP_ROUTE, saveBackup } = await import('../../base/disk/backup-file.ts');
  const { send } = await import('../../base/http/http-client.ts');
  const {
    url,
    endpoint: { token },
  } = client.master;
  const body = await send(url, { method: 'GET', path: BACKUP_ROUTE, token });
  await saveBackup(body, dirname(path), () => basename(path));
}
