// The lines of `hdfs fsck`, which scripts search by their words. So here a chunk is a block.
import type { Client } from '../../client/client.ts';
import { subtree } from '../../client/paths/tree.ts';
import type { CheckedFile, FsckReport, NodeId, NodeStatus } from '../../protocol/storage.ts';
import { print } from '../output.ts';

export interface Detail {
  files?: boolean;
  blocks?: boolean;
  locations?: boolean;
  racks?: boolean;
}

export async function printReport(
  client: Client,
  path: string,
  report: FsckReport,
  nodes: NodeStatus[],
  detail: Detail,
): Promise<void> {
  if (detail.files || detail.blocks || detail.locations || detail.racks) {
    const racks = new Map(nodes.map(({ id, rack }) => [id, rack]));
    const nameOf = (id: NodeId): string => (detail.racks ? `/${racks.get(id)}/${id}` : id);
    const checked = new Map(report.checked.map((file) => [file.path, file]));
    for await (const entry of subtree(client, await client.namenode('stat', { path }))) {
      const file = checked.get(entry.path);
      if (file) print(describeFile(file, detail, nameOf));
      else if (entry.type === 'directory') print(`${entry.path} <dir>`);
    }
  } else {
    for (const file of report.checked) {
      for (const fault of faultsOf(file)) print(`${file.path}: ${fault}`);
    }
  }
  const verdict = report.healthy ? 'HEALTHY' : 'CORRUPT';
  print(`${report.checked.length > 0 ? '\n' : ''}Status: ${verdict}`);
  print(describeTotals(report, nodes, (await client.session()).replication));
  print(`\nThe filesystem under path '${path}' is ${verdict}`);
}

function faultsOf({ chunks, replication }: CheckedFile): string[] {
  const faults = chunks.flatMap(({ id, health, nodes }) => {
    if (health === 'corrupt') return [`CORRUPT block ${id}`];
    if (health !== 'underReplicated') return [];
    return [
      ` Under replicated ${id}. Target Replicas is ${replication} but found ${nodes.length} live replica(s)`,
    ];
  });
  const missing = chunks.filter(({ health }) => health === 'missing');
  const bytes = missing.reduce((total, { size }) => total + size, 0);
  if (missing.length > 0) faults.push(`MISSING ${missing.length} blocks of total size ${bytes} B.`);
  return faults;
}

function describeFile(
  file: CheckedFile,
  { blocks, locations, racks }: Detail,
  nameOf: (node: NodeId) => string,
): string {
  const { path, size, replication, chunks } = file;
  const faults = faultsOf(file).join('\n') || ' OK';
  const head = `${path} ${size} bytes, replicated: replication=${replication}, ${chunks.length} block(s): ${faults}`;
  if (!blocks && !locations && !racks) return head;
  const lines = chunks.map(({ id, size, nodes }, index) => {
    const where = locations || racks ? `  [${nodes.map(nameOf).join(', ')}]` : '';
    return `${index}. ${id} len=${size} ${nodes.length > 0 ? `Live_repl=${nodes.length}${where}` : 'MISSING!'}`;
  });
  return [head, ...lines, ''].join('\n');
}

function describeTotals(report: FsckReport, nodes: NodeStatus[], replication: number): string {
  const { chunks, bytes, replicas, missingReplicas, missing, corrupt } = report;
  const live = nodes.filter(({ isUp }) => isUp);
  const share = (part: number, whole = chunks): string =>
    whole > 0 ? `${part} (${javaFloat((100 * part) / whole)} %)` : String(part);
  const average = chunks > 0 ? ` (avg. block size ${Math.floor(bytes / chunks)} B)` : '';
  return [
    ` Number of data-nodes:\t${live.length}`,
    ` Number of racks:\t\t${new Set(live.map(({ rack }) => rack)).size}`,
    ` Total dirs:\t\t\t${report.folders}`,
    '',
    'Replicated Blocks:',
    ` Total size:\t${bytes} B`,
    ` Total files:\t${report.files}`,
    ` Total blocks (validated):\t${chunks}${average}`,
    ` Minimally replicated blocks:\t${share(chunks - missing - corrupt)}`,
    ` Over-replicated blocks:\t${share(report.overReplicated)}`,
    ` Under-replicated blocks:\t${share(report.underReplicated)}`,
    ` Mis-replicated blocks:\t\t${share(report.misplaced)}`,
    ` Default replication factor:\t${replication}`,
    ` Average block replication:\t${javaFloat(replicas / Math.max(1, chunks))}`,
    ` Missing blocks:\t\t${missing}`,
    ` Corrupt blocks:\t\t${corrupt}`,
    ` Missing replicas:\t\t${share(missingReplicas, replicas + missingReplicas)}`,
    ...(report.corruptReplicas > 0 ? [` Corrupt replicas:\t\t${report.corruptReplicas}`] : []),
  ].join('\n');
}

/** The fewest digits that name a 32-bit float, and at least one after the point. */
function javaFloat(value: number): string {
  const float = Math.fround(value);
  let digits = 1;
  while (Math.fround(Number(float.toFixed(digits))) !== float) digits++;
  return float.toFixed(digits);
}
