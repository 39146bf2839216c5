import type { Command } from 'commander';
import type { CheckedFile, FsckReport } from '../protocol/storage.ts';
import { counted } from '../protocol/units.ts';
import { clientCommand, clientOf } from './arguments.ts';
import { EXIT, print, printJson, table } from './output.ts';

interface FsckOptions {
  files?: boolean;
  blocks?: boolean;
  locations?: boolean;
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
    .option('--json', 'print JSON')
    .action(async (given: string | undefined, options: FsckOptions, command: Command) => {
      const client = await clientOf(command);
      const path = await client.resolve(given ?? '/');
      const everyFile = Boolean(options.files || options.blocks || options.locations);
      const report = await client.namenode('fsck', { path, everyFile });
      if (!report.healthy) process.exitCode = EXIT.failure;
      if (options.json) return printJson(report);
      for (const file of report.checked) print(describeFile(file, options));
      if (report.checked.length > 0) print('');
      print(summary(path, report));
    });
}

function describeFile(
  { path, size, chunks }: CheckedFile,
  { blocks, locations }: FsckOptions,
): string {
  const faults = Object.entries(FAULTS).flatMap(([health, word]) => {
    const count = chunks.filter((chunk) => chunk.health === health).length;
    return count > 0 ? [`${count} ${word}`] : [];
  });
  const head = `${path} ${size} bytes, ${counted(chunks.length, 'chunk')}: ${faults.join(', ') || 'OK'}`;
  const lines = (blocks || locations ? chunks : []).map(({ id, size, health, nodes }, index) => {
    const where = locations ? ` [${nodes.join(', ')}]` : '';
    const fault = health === 'healthy' ? '' : ` ${FAULTS[health]}`;
    return `${index}. ${id} len=${size} Live_repl=${nodes.length}${where}${fault}`;
  });
  return [head, ...lines].join('\n');
}

function summary(path: string, report: FsckReport): string {
  const verdict = report.healthy ? 'HEALTHY' : 'CORRUPT';
  const rows = [
    [' Total size:', `${report.bytes} B`],
    [' Total dirs:', report.folders],
    [' Total files:', report.files],
    [' Total chunks:', report.chunks],
    [' Under-replicated chunks:', report.underReplicated],
    [' Corrupt chunks:', report.corrupt],
    [' Missing chunks:', report.missing],
  ];
  const totals = table(rows.map((row) => row.map(String)));
  return `Status: ${verdict}\n${totals}\n\nThe filesystem under path '${path}' is ${verdict}`;
}
