// A node's health check, and its metrics, which load at first use.
import type { Router } from 'express';
import { lazyRoutes, readinessRoute } from '../../base/http/http-server.ts';
import type { NodeParts } from './metrics.ts';

export function monitoringAtNode(node: NodeParts): Router[] {
  const { datanode } = node;
  return [
    readinessRoute(() =>
      datanode.isServing ? datanode.store.probe.fault : 'it has not joined its master',
    ),
    lazyRoutes(/^\/metrics$/, async () => (await import('./metrics.ts')).nodeMetrics(node)),
  ];
}
