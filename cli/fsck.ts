import { type Command, Option } from 'commander';
import type { Client } from '../client/client.ts';
import { fsck } from '../client/fsck.ts';
import { HyraxError } from '../protocol/errors.ts';
import type { CheckedFile, FsckReport, NodeId, NodeStatus } from '../protocol/storage.ts';
import { counted } from '../protocol/units.ts';
import { clientCommand, clientOf } from './arguments.ts';
import { EXIT, note, print, printJson, table } from './output.ts';

interface FsckOptions {
  files?: boolean;
  blocks?: boolean;
  locations?: boolean;
  racks?: boolean;
  listCorruptfileblocks?: boolean;
  move?: boolean;
  delete?: boolean;
  json?: boolean;
}

const FAULTS = { underReplicated: 'under-replicated', corrupt: 'CORRUPT', missing: 'MISSING' };

export function addFsckCommand(program: Command): void {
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
    .option('--json', 'print JSON')
    .action(async (given: string | undefined, options: FsckOptions, command: Command) => {
      const client = await clientOf(command);
      const path = await client.resolve(given ?? '/');
      const everyFile = options.files || options.blocks || options.locations || options.racks;
      const report = await fsck(client, path, everyFile);
      const { nodes } = await client.namenode('cluster', {});
      const damaged = report.checked.filter(({ chunks }) => chunks.some(isUnreadable));
      if (!report.healthy) process.exitCode = EXIT.failure;
      if (options.json) printJson(report);
      else if (options.listCorruptfileblocks) listDamage(path, damaged);
      else printReport(path, report, nodes, options);
      await dealWith(client, damaged, nodes, options);
    });
}

function isUnreadable({ nodes }: CheckedFile['chunks'][number]): boolean {
  return nodes.length === 0;
}

function listDamage(under: string, damaged: CheckedFile[]): void {
  for (const { path, chunks } of damaged) {
    for (const { id } of chunks.filter(isUnreadable)) print(`${id}\t${path}`);
  }
  print(`The filesystem under path '${under}' has ${damaged.length} CORRUPT files`);
}

async function dealWith(
  client: Client,
  damaged: CheckedFile[],
  nodes: NodeStatus[],
  options: FsckOptions,
): Promise<void> {
  const suspect = nodes.find(({ state }) => state === 'suspect');
  if (options.delete && suspect && damaged.length > 0) {
    throw new HyraxError(
      'EAGAIN',
      `nothing was deleted, because ${suspect.id} has only just gone silent and may bring the chunks back. Start it, or wait until it is dead`,
    );
  }
  for (const file of damaged) {
    if (options.move) {
      const { salvage } = await import('../client/salvage.ts');
      note(`Copied what is left of ${file.path} to ${await salvage(client, file)}`);
    }
    if (!options.delete) continue;
    // A long check is old news by its end: the file may have been mended or replaced.
    if ((await fsck(client, file.path)).healthy) continue;
    await client.namenode('remove', { path: file.path });
    note(`Deleted ${file.path}`);
  }
}

function printReport(
  path: string,
  report: FsckReport,
  nodes: NodeStatus[],
  options: FsckOptions,
): void {
  const racks = new Map(nodes.map(({ id, rack }) => [id, rack]));
  const nameOf = (id: NodeId): string => (options.racks ? `/${racks.get(id)}/${id}` : id);
  for (const file of report.checked) print(describeFile(file, options, nameOf));
  if (report.checked.length > 0) print('');
  const live = nodes.filter(({ isUp }) => isUp);
  const verdict = report.healthy ? 'HEALTHY' : 'CORRUPT';
  const rows = [
    [' Total size:', `${report.bytes} B`],
    [' Total dirs:', report.folders],
    [' Total files:', report.files],
    [' Total chunks:', report.chunks],
    [' Over-replicated chunks:', report.overReplicated],
    [' Under-replicated chunks:', report.underReplicated],
    [' Mis-replicated chunks:', report.misplaced],
    [' Corrupt chunks:', report.corrupt],
    [' Missing chunks:', report.missing],
    [' Average chunk replication:', (report.replicas / Math.max(1, report.chunks)).toFixed(1)],
    [' Corrupt replicas:', report.corruptReplicas],
    [' Missing replicas:', report.missingReplicas],
    [' Number of data-nodes:', live.length],
    [' Number of racks:', new Set(live.map(({ rack }) => rack)).size],
  ];
  const totals = table(rows.map((row) => row.map(String)));
  print(`Status: ${verdict}\n${totals}\n\nThe filesystem under path '${path}' is ${verdict}`);
}

function describeFile(
  { path, size, chunks }: CheckedFile,
  { blocks, locations, racks }: FsckOptions,
  nameOf: (node: NodeId) => string,
): string {
  const faults = Object.entries(FAULTS).flatMap(([health, word]) => {
    const count = chunks.filter((chunk) => chunk.health === health).length;
    return count > 0 ? [`${count} ${word}`] : [];
  });
  const head = `${path} ${size} bytes, ${counted(chunks.length, 'chunk')}: ${faults.join(', ') || 'OK'}`;
  const shown = blocks || locations || racks ? chunks : [];
  const lines = shown.map(({ id, size, health, nodes }, index) => {
    const where = locations || racks ? ` [${nodes.map(nameOf).join(', ')}]` : '';
    const fault = health === 'healthy' ? '' : ` ${FAULTS[health]}`;
    return `${index}. ${id} len=${size} Live_repl=${nodes.length}${where}${fault}`;
  });
  return [head, ...lines].join('\n');
}
