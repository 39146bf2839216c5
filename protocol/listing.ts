// A page of a folder's children as it travels. SQLite writes the rows and the master passes them
// on unread, since making objects of them and serialising those took half of its time.
import { childPath } from './paths.ts';
import type { FileStatus } from './storage.ts';

export interface ListingPage {
  folder: string;
  /** JSON: an array of the `LISTED_COLUMNS` for each child. Fewer than `MAX_BATCH` end the listing. */
  rows: string;
}

export const LISTED_COLUMNS =
  'name, type, size, replication, chunkSize, owner, "group", mode, modifiedMs, accessedMs';

export type ListedRow = [
  name: string,
  type: FileStatus['type'],
  size: number,
  replication: number,
  chunkSize: number,
  owner: string,
  group: string,
  mode: number,
  modifiedMs: number,
  accessedMs: number | null,
];

export function entriesOf({ folder, rows }: ListingPage): FileStatus[] {
  return (JSON.parse(rows) as ListedRow[]).map(
    ([name, type, size, replication, chunkSize, owner, group, mode, modifiedMs, accessedMs]) => {
      const path = childPath(folder, name);
      return {
        path,
        type,
        size,
        replication,
        chunkSize,
        owner,
        group,
        mode,
        modifiedMs,
        accessedMs,
      };
    },
  );
}
