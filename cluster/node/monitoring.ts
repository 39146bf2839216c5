// A node's health check, and its metrics, which load at first use.
import type { Router } from 'express';
import { lazyRoutes, readinessRoute } from '../../base/http/http-server.ts';
import type { NodeParts } from './metrics.ts';

export function monitoringAtNode(node: NodeParts): Router[] {
  return [
    readinessRoute(() => (node.datanode.isServing ? undefined : 'it has not joined its master')),
    lazyRoutes(/^\/metrics$/, async () => (await import('./metrics.ts')).nodeMetrics(node)),
  ];
}
