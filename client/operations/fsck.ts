import type { FsckReport, FsckTotals } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';

/** Checks a whole tree, a batch at a time. It is no snapshot: files may change meanwhile. */
export async function fsck(client: Client, path: string, everyFile = false): Promise<FsckReport> {
  let { next, ...report } = await client.namenode('fsck', { path, everyFile });
  while (next !== undefined) {
    const batch = await client.namenode('fsck', { path, everyFile, after: next });
    const { next: further, healthy, checked, ...totals } = batch;
    for (const name of Object.keys(totals) as (keyof FsckTotals)[]) report[name] += totals[name];
    report.healthy &&= healthy;
    report.checked.push(...checked);
    next = further;
  }
  return report;
}
