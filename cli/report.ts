import type { Command } from 'commander';
import type { NodeStatus } from '../protocol/storage.ts';
import { formatDuration, formatSize } from '../protocol/units.ts';
import { clientCommand, clientOf } from './arguments.ts';
import { print, printJson } from './output.ts';

const GROUPS = {
  live: { title: 'Live', has: ({ isUp }: NodeStatus) => isUp },
  dead: { title: 'Dead', has: ({ isUp }: NodeStatus) => !isUp },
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

export function addReportCommand(program: Command): void {
  clientCommand(program, 'report', 'show the space, the faults and each node', 'dfs report -live')
    .option('--live', 'list the nodes that answer')
    .option('--dead', 'list the nodes that do not')
    .option('--decommissioning', 'list the nodes that are leaving')
    .option('--json', 'print JSON')
    .action(async (options: Record<string, boolean | undefined>, command: Command) => {
      const client = await clientOf(command);
      const { safeMode, nodes } = await client.namenode('cluster', {});
      const health = await client.namenode('health', {});
      const space = spaceOf(nodes.filter(({ isUp }) => isUp));
      const asked = Object.entries(GROUPS).filter(([name]) => options[name]);
      const groups = (asked.length > 0 ? asked : Object.entries(GROUPS)).map(([, group]) => group);
      if (options.json) {
        const shown = nodes.filter((node) => groups.some(({ has }) => has(node)));
        return printJson({ safeMode, ...space, ...health, nodes: shown });
      }
      if (safeMode !== 'off') print('Safe mode is ON');
      print(describeSpace(space));
      print(`Chunks: ${health.chunks}\nUnder-replicated chunks: ${health.underReplicated}`);
      print(`Corrupt chunks: ${health.corrupt}\nMissing chunks: ${health.missing}`);
      for (const { title, has } of groups) {
        const members = nodes.filter(has);
        if (members.length === 0 && asked.length === 0 && title !== 'Live') continue;
        print(`\n${title} datanodes (${members.length}):`);
        for (const node of members) print(`\n${describeNode(node)}`);
      }
    });
}

function spaceOf(nodes: NodeStatus[]): Space {
  const sum = (field: keyof Space): number => nodes.reduce((total, node) => total + node[field], 0);
  return {
    capacityBytes: sum('capacityBytes'),
    usedBytes: sum('usedBytes'),
    freeBytes: sum('freeBytes'),
  };
}

/** The labels are those of `hdfs dfsadmin -report`. */
function describeSpace({ capacityBytes, usedBytes, freeBytes }: Space): string {
  const line = (label: string, bytes: number): string =>
    `${label}: ${bytes} (${formatSize(bytes)})`;
  return [
    line('Configured Capacity', capacityBytes),
    line('Present Capacity', usedBytes + freeBytes),
    line('DFS Remaining', freeBytes),
    line('DFS Used', usedBytes),
    `DFS Used%: ${((100 * usedBytes) / Math.max(1, usedBytes + freeBytes)).toFixed(2)}%`,
  ].join('\n');
}

function describeNode(node: NodeStatus): string {
  const { id, url, rack, state, membership, replicas, setAside, silentMs, dir } = node;
  return [
    `Name: ${id} (${url})`,
    `Rack: ${rack}`,
    `State: ${state}`,
    `Decommission Status : ${MEMBERSHIPS[membership]}`,
    ...(node.isUp ? [describeSpace(node), `Replicas: ${replicas}`] : []),
    ...(setAside > 0 ? [`Unknown replicas: ${setAside}, kept in ${dir}/set-aside`] : []),
    `Last contact: ${formatDuration(silentMs)} ago`,
  ].join('\n');
}
