// What lets people and programs look at a server. All but the health check loads at first use.
import type { Router } from 'express';
import type { Datanode } from '../datanode/datanode.ts';
import type { Scheduler } from '../mapreduce/scheduler/scheduler.ts';
import type { Namenode } from '../namenode/namenode.ts';
import { lazyRoutes, readinessRoute } from '../protocol/http-server.ts';
import type { Access } from './access.ts';
import type { EventFeed } from './event-feed.ts';

export interface MasterParts {
  namenode: Namenode;
  scheduler: Scheduler;
  access: Access;
  feed: EventFeed;
  secret: string;
  localHome: string | undefined;
}

export interface NodeParts {
  datanode: Datanode;
  masterUrl: string;
  secret: string;
}

const METRICS = /^\/metrics$/;
const DASHBOARD = /^\/($|ui\/)/;

export function monitoringAtMaster(master: MasterParts): Router[] {
  const { datanodes } = master.namenode;
  return [
    readinessRoute(() => {
      if (datanodes.safeMode === 'starting') return 'it waits for its nodes to report';
      const hasLiveNode = [...datanodes.nodes.values()].some(({ state }) => state === 'live');
      return hasLiveNode ? undefined : 'no node is live';
    }),
    lazyRoutes(METRICS, async () => (await import('./metrics/master.ts')).masterMetrics(master)),
    lazyRoutes(DASHBOARD, async () => (await import('./dashboard/routes.ts')).dashboard(master)),
  ];
}

export function monitoringAtNode(node: NodeParts): Router[] {
  return [
    readinessRoute(() => (node.datanode.isServing ? undefined : 'it has not joined its master')),
    lazyRoutes(METRICS, async () => (await import('./metrics/node.ts')).nodeMetrics(node)),
  ];
}
