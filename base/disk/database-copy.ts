// Copies a live database in a thread of its own, since the copy's last sync can take a second.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { compiledPath } from '../package.ts';
import { connect } from './sqlite.ts';

const ALL_PAGES = 2 ** 31 - 1;

/** The copy holds all that was committed before this call, as of one moment. */
export async function copyDatabase(from: string, to: string): Promise<void> {
  const options = { workerData: { databaseCopy: [from, to] }, execArgv: [] };
  await once(new Worker(compiledPath('base/disk/database-copy.js'), options), 'exit');
}

if (!isMainThread && workerData?.databaseCopy) {
  const [from, to] = workerData.databaseCopy as [string, string];
  const db = connect(from, { readonly: true });
  // In one step, or each commit in between would start it again.
  await db.backup(to, { progress: () => ALL_PAGES });
  db.close();
}
