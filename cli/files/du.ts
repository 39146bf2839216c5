// du, df and count: how much is stored, in the columns of `hdfs dfs`.
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { subtree } from '../../client/paths/tree.ts';
import type { FileStatus, QuotaUsage } from '../../protocol/storage.ts';
import { spaceOf } from '../admin/report.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { hadoopNumber, print, table } from '../output.ts';
import { forEach, forEachMatch, orHome } from './paths.ts';

type Flags<Name extends string> = Partial<Record<Name, boolean>>;

interface Totals {
  folders: number;
  files: number;
  bytes: number;
  replicatedBytes: number;
}

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'du [path...]',
    'show sizes, without and with replicas',
    'dfs du -s -h /logs',
  )
    .option('-s', 'one row for each path, not for each thing in it')
    .option('-h', 'show sizes in K, M and G')
    .option('-v', 'print a header')
    .option('-x', 'leave snapshots out, as it always does')
    .action(async (paths: string[], options, command: Command) =>
      du(await clientOf(command), paths, options),
    );

  clientCommand(program, 'df [path...]', "show the cluster's space", 'dfs df -h')
    .option('-h', 'show sizes in K, M and G')
    .action(async (paths: string[], options, command: Command) =>
      df(await clientOf(command), paths, options),
    );

  clientCommand(
    program,
    'count <path...>',
    'count folders, files and bytes',
    'dfs count -v -h /logs',
  )
    .option('-q', 'show quotas too')
    .option('-u', 'show only quotas')
    .option('-h', 'show numbers in K, M and G')
    .option('-v', 'print a header')
    .option('-x', 'leave snapshots out, as it always does')
    .action(async (paths: string[], options, command: Command) =>
      count(await clientOf(command), paths, options),
    );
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

async function du(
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

async function df(client: Client, patterns: string[], { h }: Flags<'h'>): Promise<void> {
  const { capacityBytes, usedBytes, freeBytes } = spaceOf(
    (await client.namenode('cluster', {})).nodes,
  );
  const sizes = [capacityBytes, usedBytes, freeBytes].map((bytes) => hadoopNumber(bytes, h));
  const share = `${Math.round((100 * usedBytes) / Math.max(1, capacityBytes))}%`;
  const rows = [['Filesystem', 'Size', 'Used', 'Available', 'Use%']];
  await forEachMatch(client, 'df', patterns.length > 0 ? patterns : ['/'], async () =>
    rows.push([client.master.url, ...sizes, share]),
  );
  if (rows.length > 1) print(table(rows, [1, 2, 3, 4]));
}

function count(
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
    const quotas =
      q || u ? quotaCells(await client.namenode('usage', { path: match.path }), h) : [];
    const totals = u ? undefined : await totalsOf(client, match);
    const counts = totals ? [totals.folders, totals.files, totals.bytes] : [];
    printRow(
      quotas,
      counts.map((number) => hadoopNumber(number, h)),
      show(match.path),
    );
  });
}

/** Each quota and what is left of it, which is below 0 if it was set lower than what is there. */
function quotaCells(usage: QuotaUsage, isHuman?: boolean): string[] {
  const cells = (quota: number | null, used: number): string[] => {
    if (quota === null) return ['none', 'inf'];
    const left = `${used > quota ? '-' : ''}${hadoopNumber(Math.abs(quota - used), isHuman)}`;
    return [hadoopNumber(quota, isHuman), left];
  };
  return [...cells(usage.nameQuota, usage.names), ...cells(usage.spaceQuota, usage.space)];
}
