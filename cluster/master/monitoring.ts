// The master's health check, and its metrics and dashboard, which load at first use.
import type { Router } from 'express';
import { lazyRoutes, readinessRoute } from '../../base/http/http-server.ts';
import type { MasterParts } from './parts.ts';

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
    lazyRoutes(METRICS, async () => (await import('./metrics.ts')).masterMetrics(master)),
    lazyRoutes(DASHBOARD, async () => (await import('../dashboard/routes.ts')).dashboard(master)),
  ];
}
