import { setImmediate as breathe } from 'node:timers/promises';
import { MAX_BATCH } from '../protocol/limits.ts';
import type { FsckReport, OpenFile } from '../protocol/storage.ts';
import type { Datanodes } from './datanodes.ts';

/** Counts the health of every chunk in a tree. It reads no data, only what the nodes reported. */
export async function fsck(
  entries: Iterable<OpenFile>,
  datanodes: Pick<Datanodes, 'health'>,
  everyFile: boolean,
): Promise<FsckReport> {
  const totals = { folders: 0, files: 0, bytes: 0, chunks: 0 };
  const faults = { underReplicated: 0, corrupt: 0, missing: 0 };
  const checked: FsckReport['checked'] = [];
  for (const { path, type, size, replication, chunks: refs } of entries) {
    totals[type === 'file' ? 'files' : 'folders']++;
    totals.bytes += size;
    totals.chunks += refs.length;
    const chunks = refs.map((chunk) => ({ ...chunk, ...datanodes.health(chunk.id) }));
    for (const { health } of chunks) if (health !== 'healthy') faults[health]++;
    if (type === 'file' && (everyFile || chunks.some(({ health }) => health !== 'healthy'))) {
      checked.push({ path, size, replication, chunks });
    }
    // Heartbeats must be heard during a long check.
    if ((totals.files + totals.folders) % MAX_BATCH === 0) await breathe();
  }
  return { healthy: faults.corrupt + faults.missing === 0, ...totals, ...faults, checked };
}
