import type { Command } from 'commander';
import { formatDuration } from '../../base/units.ts';
import type { MasterStatus } from '../../protocol/masters.ts';
import type { Faults, NodeStatus, TrashTotals } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { print, printJson } from '../output.ts';

const GROUPS = {
  live: { title: 'Live', has: ({ isUp }: NodeStatus) => isUp },
  suspect: { title: 'Suspect', has: ({ state }: NodeStatus) => state === 'suspect' },
  dead: { title: 'Dead', has: ({ isUp, state }: NodeStatus) => !isUp && state !== 'suspect' },
  decommissioning: {
    title: 'Decommissioning',
    has: ({ membership }: NodeStatus) => membership === 'decommissioning',
  },
};

const MEMBERSHIPS = {
  member: 'Normal',
  decommissioning: 'Decommission in progress',
  decommissioned: 'Decommissioned',
};

type Space = Pick<NodeStatus, 'capacityBytes' | 'usedBytes' | 'freeBytes'>;

export function addCommands(program: Command): void {
  clientCommand(program, 'report', 'show the space, the faults and each node', 'dfs report -live')
    .option('--live', 'list the nodes that answer')
    .option('--dead', 'list the nodes that have been down for --dead-after')
    .option('--decommissioning', 'list the nodes that are leaving')
    .option('--json', 'print JSON')
    .action(async (options: Record<string, boolean | undefined>, command: Command) => {
      const client = await clientOf(command);
      const { safeMode, masters, nodes } = await client.namenode('cluster', {});
      const health = await client.namenode('health', {});
      const trash = await client.namenode('trashTotals', {});
      const space = spaceOf(nodes);
      const asked = Object.entries(GROUPS).filter(([name]) => options[name]);
      const groups = (asked.length > 0 ? asked : Object.entries(GROUPS)).map(([, group]) => group);
      if (options.json) {
        const shown = nodes.filter((node) => groups.some(({ has }) => has(node)));
        return printJson({ safeMode, ...space, ...health, trash, masters, nodes: shown });
      }
      if (safeMode !== 'off') print('Safe mode is ON');
      print(describeCluster(space, health));
      print(describeTrash(trash));
      if (masters.length > 1) print(describeMasters(masters));
      print(`\n${'-'.repeat(49)}`);
      for (const { title, has } of groups) {
        const members = nodes.filter(has);
        if (members.length === 0 && asked.length === 0 && title !== 'Live') continue;
        print(`${title} datanodes (${members.length}):\n`);
        for (const node of members) print(`${describeNode(node)}\n`);
      }
    });
}

/** The total space of the nodes that are up. */
export function spaceOf(nodes: NodeStatus[]): Space {
  const live = nodes.filter(({ isUp }) => isUp);
  const sum = (field: keyof Space): number => live.reduce((total, node) => total + node[field], 0);
  return {
    capacityBytes: sum('capacityBytes'),
    usedBytes: sum('usedBytes'),
    freeBytes: sum('freeBytes'),
  };
}

// The labels and units are those of `hdfs dfsadmin -report`.

function bytesLine(label: string, bytes: number): string {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  const amount = bytes / 1024 ** power;
  const unit = `${' KMGTP'[power].trim()}B`;
  return `${label}: ${bytes} (${Number.isInteger(amount) ? amount : amount.toFixed(2)} ${unit})`;
}

function shareLine(label: string, part: number, whole: number): string {
  return `${label}%: ${((100 * part) / Math.max(1, whole)).toFixed(2)}%`;
}

function describeCluster({ capacityBytes, usedBytes, freeBytes }: Space, faults: Faults): string {
  return [
    bytesLine('Configured Capacity', capacityBytes),
    bytesLine('Present Capacity', usedBytes + freeBytes),
    bytesLine('DFS Remaining', freeBytes),
    bytesLine('DFS Used', usedBytes),
    shareLine('DFS Used', usedBytes, usedBytes + freeBytes),
    'Replicated Blocks:',
    `\tUnder replicated blocks: ${faults.underReplicated}`,
    `\tBlocks with corrupt replicas: ${faults.corrupt}`,
    `\tMissing blocks: ${faults.missing}`,
  ].join('\n');
}

function describeTrash({ keepMs, entries, bytes, space }: TrashTotals): string {
  return [
    `Trash: ${keepMs === 0 ? 'off' : `kept for ${formatDuration(keepMs)}`}`,
    `\tEntries: ${entries}`,
    `\t${bytesLine('Size', bytes)}`,
    `\t${bytesLine('Size with replicas', space)}`,
  ].join('\n');
}

function describeMasters(masters: MasterStatus[]): string {
  return ['Masters:', ...masters.map(({ id, role, url }) => `\t${id}: ${role} (${url})`)].join(
    '\n',
  );
}

function describeNode(node: NodeStatus): string {
  const { id, url, rack, state, membership, replicas, setAside, silentMs, dir } = node;
  const { capacityBytes, usedBytes, freeBytes } = node;
  const { host, hostname } = new URL(url);
  const space = [
    bytesLine('Configured Capacity', capacityBytes),
    bytesLine('DFS Used', usedBytes),
    bytesLine('Non DFS Used', Math.max(0, capacityBytes - usedBytes - freeBytes)),
    bytesLine('DFS Remaining', freeBytes),
    shareLine('DFS Used', usedBytes, capacityBytes),
    shareLine('DFS Remaining', freeBytes, capacityBytes),
  ];
  return [
    `Name: ${host} (${id})`,
    `Hostname: ${hostname}`,
    `Rack: /${rack}`,
    `State: ${state}`,
    ...(node.isUp && node.diskFault ? [`Disk: ${node.diskFault}`] : []),
    `Decommission Status : ${MEMBERSHIPS[membership]}`,
    ...(node.isUp ? space : []),
    `Last contact: ${javaDate(Date.now() - silentMs)}`,
    ...(node.isUp ? [`Num of Blocks: ${replicas}`] : []),
    ...(setAside > 0 ? [`Unknown replicas: ${setAside}, kept in ${dir}/set-aside`] : []),
  ].join('\n');
}

/** `Mon Mar 02 14:05:00 UTC 2026` */
function javaDate(ms: number): string {
  const [weekday, day, month, year, time] = new Date(ms).toUTCString().split(/,? /);
  return `${weekday} ${month} ${day} ${time} UTC ${year}`;
}
