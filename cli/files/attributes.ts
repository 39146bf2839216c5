// Changing what is recorded about many files, for chmod, setrep and put -p.

import { batchesOf } from '../../base/concurrency.ts';
import type { Client } from '../../client/client.ts';
import { subtree } from '../../client/paths/tree.ts';
import { codeOf } from '../../protocol/errors.ts';
import { MAX_BATCH } from '../../protocol/limits.ts';
import type { Attributes, FileStatus } from '../../protocol/storage.ts';
import { forEach } from './paths.ts';

type Change = Attributes & { path: string };

export async function treeOf(client: Client, top: FileStatus): Promise<FileStatus[]> {
  const entries: FileStatus[] = [];
  for await (const entry of subtree(client, top)) entries.push(entry);
  return entries;
}

/** Returns the changes that were made. A batch that is refused is tried one by one. */
export async function applyAttributes(
  client: Client,
  commandName: string,
  all: Change[],
): Promise<Change[]> {
  const done: Change[] = [];
  const make = async (changes: Change[]): Promise<void> => {
    await client.namenode('setAttributes', { changes });
    done.push(...changes);
  };
  for (const batch of batchesOf(all, MAX_BATCH)) {
    await make(batch).catch((error: unknown) => {
      if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'ENOENT') throw error;
      return forEach(commandName, batch, (change) => make([change]));
    });
  }
  return done;
}
