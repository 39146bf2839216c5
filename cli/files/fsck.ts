import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { fsck } from '../../client/operations/fsck.ts';
import { salvage } from '../../client/operations/salvage.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { CheckedFile } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { EXIT, goOnWithoutReader, note, print, printJson } from '../output.ts';
import { type Detail, printReport } from './fsck-report.ts';

interface FsckOptions extends Detail {
  listCorruptfileblocks?: boolean;
  move?: boolean;
  delete?: boolean;
  json?: boolean;
}

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'fsck [path]',
    'check that every chunk has its replicas',
    'dfs fsck /books -files -blocks -locations',
  )
    .option('--files', 'list every file')
    .option('--blocks', "list each file's chunks")
    .option('--locations', 'list the nodes that hold each chunk')
    .option('--racks', 'list them with their racks')
    .addOption(
      new Option('--list-corruptfileblocks', 'list only the chunks that cannot be read').conflicts(
        'json',
      ),
    )
    .option('--move', 'copy what is left of each damaged file to /lost+found')
    .option('--delete', 'remove each damaged file')
    .option('--openforwrite', 'ignored: a file has no chunks until they are whole')
    .option('--json', 'print JSON')
    .action(async (given: string | undefined, options: FsckOptions, command: Command) => {
      if (options.move || options.delete) goOnWithoutReader();
      const client = await clientOf(command);
      const path = await client.resolve(given ?? '/');
      const everyFile = options.files || options.blocks || options.locations || options.racks;
      const report = await fsck(client, path, everyFile);
      const { nodes } = await client.namenode('cluster', {});
      const damaged = report.checked.filter(({ chunks }) => chunks.some(isUnreadable));
      if (!report.healthy) process.exitCode = EXIT.failure;
      if (options.json) printJson(report);
      else if (options.listCorruptfileblocks) listDamage(path, damaged);
      else await printReport(client, path, report, nodes, options);
      const paths = damaged.map((file) => file.path);
      if (options.move || options.delete) await salvageOrDelete(client, paths, options);
    });
}

function isUnreadable({ nodes }: CheckedFile['chunks'][number]): boolean {
  return nodes.length === 0;
}

function listDamage(under: string, damaged: CheckedFile[]): void {
  const lines = damaged.flatMap(({ path, chunks }) =>
    chunks.filter(isUnreadable).map(({ id }) => `${id}\t${path}`),
  );
  if (lines.length > 0) {
    print([`The list of corrupt blocks under path '${under}' are:`, ...lines].join('\n'));
    // Hadoop's exit code for this case, although it is not a usage error.
    process.exitCode = EXIT.usage;
  }
  print(`The filesystem under path '${under}' has ${lines.length} CORRUPT blocks`);
}

/** A long check is out of date by its end, so each file and the nodes are checked again. */
export async function salvageOrDelete(
  client: Client,
  paths: string[],
  options: Pick<FsckOptions, 'move' | 'delete'>,
): Promise<void> {
  let hasDeleted = false;
  for (const path of paths) {
    const file = await damagedFile(client, path);
    if (!file) continue;
    if (options.delete) await refuseWhileSuspect(client, hasDeleted);
    if (options.move) note(`Copied what is left of ${path} to ${await salvage(client, file)}`);
    if (!options.delete) continue;
    // Chunks may have come back during the copy, and those are not in it.
    if (options.move && unreadableIn(await damagedFile(client, path)) !== unreadableIn(file)) {
      note(`Kept ${path}, which has changed meanwhile`);
      continue;
    }
    await client.namenode('remove', { path });
    hasDeleted = true;
    note(`Deleted ${path}`);
  }
}

async function damagedFile(client: Client, path: string): Promise<CheckedFile | undefined> {
  if (!(await client.find(path))) return undefined;
  const { checked } = await fsck(client, path);
  return checked.find((file) => file.path === path && file.chunks.some(isUnreadable));
}

function unreadableIn(file: CheckedFile | undefined): string | undefined {
  return file?.chunks
    .filter(isUnreadable)
    .map(({ id }) => id)
    .join();
}

async function refuseWhileSuspect(client: Client, hasDeleted: boolean): Promise<void> {
  const { nodes } = await client.namenode('cluster', {});
  const suspect = nodes.find(({ state }) => state === 'suspect');
  if (!suspect) return;
  throw new HyraxError(
    'EAGAIN',
    `nothing ${hasDeleted ? 'more ' : ''}was deleted, because ${suspect.id} has only just gone silent and may bring the chunks back. Start it, or wait until it is dead`,
  );
}
