// The master's health check, and its metrics and dashboard, which load at first use.
import type { Router } from 'express';
import { lazyRoutes, readinessRoute } from '../../base/http/http-server.ts';
import type { AnyMaster, MasterParts } from './parts.ts';

const METRICS = /^\/metrics$/;
const DASHBOARD = /^\/($|ui\/)/;

/** What a master serves by itself, also as a follower or with no leader. */
export function monitoringAtMaster(master: AnyMaster): Router[] {
  return [
    lazyRoutes(METRICS, async () => (await import('./metrics.ts')).masterMetrics(master)),
    lazyRoutes(DASHBOARD, async () => (await import('../dashboard/page.ts')).page(master.peers)),
  ];
}

export function monitoringAtLeader(master: MasterParts): Router[] {
  const { datanodes } = master.namenode;
  return [
    readinessRoute(() => {
      if (datanodes.safeMode === 'starting') return 'it waits for its nodes to report';
      const hasLiveNode = [...datanodes.nodes.values()].some(({ state }) => state === 'live');
      return hasLiveNode ? undefined : 'no node is live';
    }),
    lazyRoutes(DASHBOARD, async () => (await import('../dashboard/routes.ts')).dashboard(master)),
  ];
}
