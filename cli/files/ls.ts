import type { Command } from 'commander';
import { formatMode } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { accessTimeOf, type FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { formatTime, hadoopNumber, print, printJson } from '../output.ts';
import { forEach, forEachMatch, orHome, type Show } from './paths.ts';

type ListOptions = Partial<
  Record<'C' | 'R' | 'S' | 'd' | 'h' | 'q' | 'r' | 't' | 'u' | 'json', true>
>;

export function addCommands(program: Command): void {
  clientCommand(program, 'ls [path...]', 'list files and folders', 'dfs ls -h /books')
    .option('-R', 'list everything below a folder')
    .option('-d', 'list a folder itself, not what is in it')
    .option('-C', 'print only the paths')
    .option('-h', 'show sizes in K, M and G')
    .option('-q', 'print ? for each character that cannot be seen')
    .option('-t', 'put the newest first')
    .option('-S', 'put the largest first')
    .option('-r', 'reverse the order')
    .option('-u', 'use the access time, not the modification time')
    .option('--json', 'print JSON')
    .action(async (paths: string[], options: ListOptions, command: Command) => {
      const client = await clientOf(command);
      const listing = new Listing(client, options);
      await forEachMatch(client, 'ls', orHome(paths), (match, show) => listing.add(match, show));
      if (listing.json) printJson(listing.json);
    });
}

/** The rows of `hdfs dfs -ls`. As there, a column that has grown never narrows again. */
class Listing {
  /** With --json, once something has been found. */
  json: object[] | undefined;
  readonly #client: Client;
  readonly #options: ListOptions;
  readonly #widths = { owner: 0, group: 0, size: 10 };

  constructor(client: Client, options: ListOptions) {
    this.#client = client;
    this.#options = options;
  }

  async add(match: FileStatus, show: Show): Promise<void> {
    const { C, R, d, json } = this.#options;
    const isOpened = match.type === 'directory' && !d;
    const entries = isOpened ? await this.#contentsOf(match) : [match];
    if (json) this.json ??= [];
    else if (isOpened && !R && !C && entries.length > 0) print(`Found ${entries.length} items`);
    await this.#print(entries, show, isOpened && R);
  }

  async #contentsOf({ path }: FileStatus): Promise<FileStatus[]> {
    const { t, S, r } = this.#options;
    const entries: FileStatus[] = [];
    for await (const entry of this.#client.list(path)) entries.push(entry);
    if (!t && !S) return r ? entries.reverse() : entries;
    const rank = (entry: FileStatus): number => (t ? this.#timeOf(entry) : entry.size);
    return entries.sort((a, b) => (r ? rank(a) - rank(b) : rank(b) - rank(a)));
  }

  async #print(entries: FileStatus[], show: Show, recursive = false): Promise<void> {
    const widths = this.#widths;
    for (const { owner, group, size } of entries) {
      widths.owner = Math.max(widths.owner, owner.length);
      widths.group = Math.max(widths.group, group.length);
      widths.size = Math.max(widths.size, String(size).length);
    }
    const rows: string[] = [];
    const flush = (): void => {
      if (rows.length > 0) print(rows.splice(0).join('\n'));
    };
    for (const entry of entries) {
      if (this.json) this.json.push(jsonOf(entry));
      else rows.push(this.#rowOf(entry, show));
      if (!recursive || entry.type === 'file') continue;
      flush();
      await forEach('ls', [entry], async () =>
        this.#print(await this.#contentsOf(entry), show, true),
      );
    }
    flush();
  }

  #rowOf(entry: FileStatus, show: Show): string {
    const { C, h, q } = this.#options;
    const path = q ? show(entry.path).replace(/\p{C}/gu, '?') : show(entry.path);
    if (C) return path;
    const isFolder = entry.type === 'directory';
    return [
      `${isFolder ? 'd' : '-'}${formatMode(entry.mode)}`,
      String(isFolder ? '-' : entry.replication).padStart(3),
      entry.owner.padEnd(this.#widths.owner),
      entry.group.padEnd(this.#widths.group),
      hadoopNumber(entry.size, h).padStart(this.#widths.size),
      formatTime(this.#timeOf(entry)),
      path,
    ].join(' ');
  }

  #timeOf(entry: FileStatus): number {
    return this.#options.u ? accessTimeOf(entry) : entry.modifiedMs;
  }
}

function jsonOf({ modifiedMs, accessedMs: _, mode, ...rest }: FileStatus): object {
  return { ...rest, permission: mode.toString(8), modifiedAt: new Date(modifiedMs).toISOString() };
}
