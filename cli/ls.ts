import type { Command } from 'commander';
import type { Client } from '../client/client.ts';
import type { FileStatus } from '../protocol/storage.ts';
import { clientCommand, clientOf } from './arguments.ts';
import { formatTime, print, printJson, table } from './output.ts';
import { forEachMatch } from './paths.ts';

interface ListOptions {
  R?: boolean;
  d?: boolean;
  h?: boolean;
  json?: boolean;
}

export function addListCommand(program: Command): void {
  clientCommand(program, 'ls [path...]', 'list files and folders', 'dfs ls -h /books')
    .option('-R', 'list everything below a folder')
    .option('-d', 'list a folder itself, not what is in it')
    .option('-h', 'show sizes in K, M and G')
    .option('--json', 'print JSON')
    .action(async (paths: string[], options: ListOptions, command: Command) => {
      const client = await clientOf(command);
      const listings: FileStatus[][] = [];
      await forEachMatch(client, 'ls', paths.length > 0 ? paths : ['.'], async (match) => {
        const opened = match.type === 'directory' && !options.d;
        const entries = opened ? await contentsOf(client, match.path, options) : [match];
        listings.push(entries);
        if (options.json || entries.length === 0) return;
        if (opened && !options.R) print(`Found ${entries.length} items`);
        print(
          table(
            entries.map((entry) => rowOf(entry, options)),
            [1, 4],
            ' ',
          ),
        );
      });
      if (options.json && listings.length > 0) printJson(listings.flat().map(jsonOf));
    });
}

async function contentsOf(client: Client, path: string, { R }: ListOptions): Promise<FileStatus[]> {
  const entries: FileStatus[] = [];
  for await (const entry of R ? client.walk(path) : client.list(path)) entries.push(entry);
  return entries;
}

function jsonOf({ modifiedMs, mode, ...rest }: FileStatus): object {
  return { ...rest, permission: mode.toString(8), modifiedAt: new Date(modifiedMs).toISOString() };
}

/** The columns of `hdfs dfs -ls`. */
function rowOf(entry: FileStatus, { h }: ListOptions): string[] {
  const isFolder = entry.type === 'directory';
  const rights = [...'rwxrwxrwx'].map((right, bit) => (entry.mode & (0o400 >> bit) ? right : '-'));
  if (entry.mode & 0o1000) rights[8] = rights[8] === 'x' ? 't' : 'T';
  return [
    `${isFolder ? 'd' : '-'}${rights.join('')}`,
    String(isFolder ? '-' : entry.replication).padStart(3),
    entry.owner,
    entry.group,
    (h ? hadoopSize(entry.size) : String(entry.size)).padStart(10),
    formatTime(entry.modifiedMs),
    entry.path,
  ];
}

function hadoopSize(bytes: number): string {
  if (bytes < 1024) return String(bytes);
  const power = Math.floor(Math.log2(bytes) / 10);
  const amount = bytes / 1024 ** power;
  return `${Number.isInteger(amount) ? amount : amount.toFixed(1)} ${' KMGTP'[power]}`;
}
