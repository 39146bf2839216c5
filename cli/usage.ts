// How much is stored, in the columns of `hdfs dfs`.
import type { Client } from '../client/client.ts';
import { subtree } from '../client/glob.ts';
import type { FileStatus } from '../protocol/storage.ts';
import { hadoopNumber, print, table } from './output.ts';
import { forEach, forEachMatch, orHome } from './paths.ts';
import { spaceOf } from './report.ts';

type Flags<Name extends string> = Partial<Record<Name, boolean>>;

interface Totals {
  folders: number;
  files: number;
  bytes: number;
  replicatedBytes: number;
}

async function totalsOf(client: Client, top: FileStatus): Promise<Totals> {
  const totals = { folders: 0, files: 0, bytes: 0, replicatedBytes: 0 };
  for await (const { type, size, replication } of subtree(client, top)) {
    totals[type === 'file' ? 'files' : 'folders']++;
    totals.bytes += size;
    totals.replicatedBytes += size * replication;
  }
  return totals;
}

export async function du(
  client: Client,
  patterns: string[],
  { s, h, v }: Flags<'s' | 'h' | 'v'>,
): Promise<void> {
  const rows = v ? [['SIZE', 'DISK_SPACE_CONSUMED_WITH_ALL_REPLICAS', 'FULL_PATH_NAME']] : [];
  await forEachMatch(client, 'du', orHome(patterns), async (match, show) => {
    for await (const entry of s || match.type === 'file' ? [match] : client.list(match.path)) {
      await forEach('du', [entry], async () => {
        const { bytes, replicatedBytes } = await totalsOf(client, entry);
        rows.push([hadoopNumber(bytes, h), hadoopNumber(replicatedBytes, h), show(entry.path)]);
      });
    }
  });
  if (rows.length > 0) print(table(rows));
}

export async function df(client: Client, patterns: string[], { h }: Flags<'h'>): Promise<void> {
  const { capacityBytes, usedBytes, freeBytes } = spaceOf(
    (await client.namenode('cluster', {})).nodes,
  );
  const sizes = [capacityBytes, usedBytes, freeBytes].map((bytes) => hadoopNumber(bytes, h));
  const share = `${Math.round((100 * usedBytes) / Math.max(1, capacityBytes))}%`;
  const rows = [['Filesystem', 'Size', 'Used', 'Available', 'Use%']];
  await forEachMatch(client, 'df', patterns.length > 0 ? patterns : ['/'], async () =>
    rows.push([client.master.endpoint.url, ...sizes, share]),
  );
  if (rows.length > 1) print(table(rows, [1, 2, 3, 4]));
}

export function count(
  client: Client,
  patterns: string[],
  { q, u, h, v }: Flags<'q' | 'u' | 'h' | 'v'>,
): Promise<void> {
  const aligned = (cells: string[], widths: number[]): string[] =>
    cells.map((cell, column) => cell.padStart(widths[column]));
  const printRow = (quotas: string[], counts: string[], path: string): void => {
    const left = q || u ? aligned(quotas, [12, 15, 15, 15]) : [];
    print([...left, ...(u ? [] : aligned(counts, [12, 12, 18])), path].join(' '));
  };
  if (v) {
    const quotas = ['QUOTA', 'REM_QUOTA', 'SPACE_QUOTA', 'REM_SPACE_QUOTA'];
    printRow(quotas, ['DIR_COUNT', 'FILE_COUNT', 'CONTENT_SIZE'], 'PATHNAME');
  }
  return forEachMatch(client, 'count', patterns, async (match, show) => {
    const { folders, files, bytes } = await totalsOf(client, match);
    const counts = [folders, files, bytes].map((number) => hadoopNumber(number, h));
    printRow(['none', 'inf', 'none', 'inf'], counts, show(match.path));
  });
}
