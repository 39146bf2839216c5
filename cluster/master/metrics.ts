import type { Router } from 'express';
import { realWorld } from '../../base/world.ts';
import { type Census, takeCensus } from '../../namenode/health/census.ts';
import { TokenRecords } from '../../namenode/metadata/token-records.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { ClusterEvent } from '../../protocol/events.ts';
import { sameSecret } from '../../protocol/tickets.ts';
import type { ChunkTotals, NodeView } from '../../protocol/views.ts';
import { type Metric, metricsRoute, type Sample } from '../server/metrics.ts';
import { nodesOf, totalsOf } from './node-totals.ts';
import type { AnyMaster, MasterParts } from './parts.ts';
import { ResultCache } from './result-cache.ts';

/** Only the leader describes the cluster, so that a sum over the masters counts nothing twice. */
export function masterMetrics(master: AnyMaster): Router {
  const census = new ResultCache<Census>(realWorld);
  return metricsRoute(
    (token) => admit(token, master),
    async () => {
      const { leader } = master.roles;
      const own: Metric[] = [
        ['master_leader', '1 if this master leads', leader ? 1 : 0],
        ...(master.replication?.metrics() ?? []),
      ];
      if (!leader) return own;
      const { totals } = await census.get('', () => takeCensus(leader.namenode));
      return [
        ...own,
        ...storageMetrics(leader, totals),
        ...nodeMetrics(leader),
        ...eventMetrics(leader),
      ];
    },
  );
}

/** A follower goes by its own copy of the tokens, so that it can be scraped while there is no leader. */
function admit(token: string, { roles: { leader, db }, secret }: AnyMaster): void {
  if (leader) leader.access.forFiles(token);
  else if (!sameSecret(token, secret) && !(db && new TokenRecords(db).find(token))) {
    throw new HyraxError('EAUTH', 'this master does not know that token');
  }
}

function storageMetrics({ namenode }: MasterParts, totals: ChunkTotals): Metric[] {
  const { healthy, writing, underReplicated, corrupt, missing } = totals;
  const states = { healthy, writing, under_replicated: underReplicated, corrupt, missing };
  const { latest } = namenode.backups.status();
  return [
    ['safe_mode', '1 while in safe mode', Number(namenode.datanodes.safeMode !== 'off')],
    ['chunks', 'Chunks, by state', by('state', states)],
    ['data_bytes', 'The size of all chunks, each counted once', totals.bytes],
    ['trash_bytes', 'The size of what the trash holds', namenode.metadata.trash.totals().bytes],
    ['corrupt_replicas', 'Replicas that are known to be corrupt', totals.corruptReplicas],
    [
      'backup_timestamp_seconds',
      'When the newest backup of this run was made',
      latest ? latest.madeMs / 1000 : [],
    ],
  ];
}

function nodeMetrics(master: MasterParts): Metric[] {
  const nodes = nodesOf(master);
  const each = (read: (node: NodeView) => number): Sample[] =>
    nodes.map((node) => [{ node: node.id, rack: node.rack }, read(node)]);
  return [
    ['nodes', 'Nodes, by state', by('state', totalsOf(nodes).nodes)],
    ['node_up', '1 if the node is linked and has reported', each(({ isUp }) => Number(isUp))],
    [
      'node_read_only',
      '1 if its disk takes no writes',
      each(({ diskFault }) => (diskFault ? 1 : 0)),
    ],
    ['node_replicas', 'Replicas on the node', each(({ replicas }) => replicas)],
    ['node_used_bytes', 'The size of those replicas', each(({ usedBytes }) => usedBytes)],
    ['node_free_bytes', 'What chunks may still take there', each(({ freeBytes }) => freeBytes)],
    ['node_slots', 'Tasks that the node may run at once', each(({ slots }) => slots)],
    ['node_busy_slots', 'Tasks that it runs now', each(({ busySlots }) => busySlots)],
  ];
}

function eventMetrics({ feed, scheduler }: MasterParts): Metric[] {
  const total = (kind: ClusterEvent['kind']): number => feed.totals.get(kind) ?? 0;
  const ended = {
    succeeded: total('jobSucceeded'),
    failed: total('jobFailed'),
    killed: total('jobKilled'),
  };
  return [
    ['jobs_running', 'Jobs that have not ended', scheduler.runningJobs],
    ['jobs_ended_total', 'Jobs that have ended, by state', by('state', ended)],
    ['task_reruns_total', 'Attempts that redid a task', total('rerun')],
    ['task_speculations_total', 'Second attempts of slow tasks', total('speculated')],
    ['node_deaths_total', 'Times that a node was taken for dead', total('dead')],
    ['replicas_copied_total', 'Replicas made by repair', total('copied')],
    ['replicas_moved_total', 'Replicas moved by balancing', total('moved')],
  ];
}

function by(label: string, values: Record<string, number>): Sample[] {
  return Object.entries(values).map(([name, value]) => [{ [label]: name }, value]);
}
