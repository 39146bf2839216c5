// The trash must give back whatever it has held for less than its time.
import { ok } from 'node:assert';
import type { Client } from '../../client/client.ts';
import { fsck } from '../../client/operations/fsck.ts';
import { codeOf } from '../../protocol/errors.ts';

export const KEEP_REMOVED_MS = 20_000;

/** Returns false if it has expired, which it may once it is old enough. */
export async function restore(
  client: Client,
  what: { path: string; target: string; id?: number },
  removedMs: number,
) {
  try {
    await client.namenode('restore', what);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' && Date.now() - removedMs >= KEEP_REMOVED_MS) return false;
    throw error;
  }
}

/** Restores the newest page of entries, and checks that no chunk of theirs is lost. Returns how many. */
export async function checkTrash(client: Client) {
  let count = 0;
  for (const { id, path, removedMs } of await client.namenode('listTrash', { path: '/' })) {
    const target = `/soak-restored/${id}`;
    if (!(await restore(client, { id, path, target }, removedMs))) continue;
    ok((await fsck(client, target)).healthy, `the trash has lost a chunk of ${path}`);
    // What was truncated shares chunks with its file, and fsck would count those twice.
    await client.namenode('remove', { path: target, recursive: true, skipTrash: true });
    count++;
  }
  return count;
}
