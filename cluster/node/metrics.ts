import type { Router } from 'express';
import { sendForJson } from '../../base/http/http-client.ts';
import type { Datanode } from '../../datanode/datanode.ts';
import { codeOf } from '../../protocol/errors.ts';
import { sameSecret } from '../../protocol/tickets.ts';
import { hashOfToken } from '../../protocol/tokens.ts';
import { type Metric, metricsRoute } from '../server/metrics.ts';

/** Well within a scrape's usual time-out. */
const TOKEN_CHECK_MS = 2000;

export interface NodeParts {
  datanode: Datanode;
  masterUrl(): string;
  secret: string;
}

export function nodeMetrics(node: NodeParts): Router {
  const { datanode } = node;
  return metricsRoute(tokenCheck(node), async (): Promise<Metric[]> => {
    const { totals } = datanode.store;
    // A node whose disk has failed has the most to tell.
    const disk = await datanode.store.usage().catch(() => undefined);
    return [
      ['joined', '1 if it is linked to its master and has reported', Number(datanode.isServing)],
      ['disk_read_only', '1 if its disk takes no writes', datanode.store.probe.fault ? 1 : 0],
      ['disk_capacity_bytes', 'The size of its disk', disk?.capacityBytes ?? []],
      ['disk_free_bytes', 'What chunks may still take', disk?.freeBytes ?? []],
      ['replicas_written_total', 'Replicas stored, for writers and repair', totals.replicasWritten],
      ['written_bytes_total', 'The size of those replicas', totals.bytesWritten],
      ['sent_bytes_total', 'Bytes of replicas sent to readers and repair', totals.bytesSent],
      ['replicas_found_corrupt_total', 'Replicas that failed a check', totals.foundCorrupt],
    ];
  });
}

/**
 * A node knows no users, and a scraper should not need the secret, so the master is asked about
 * the token. While it cannot be reached, its last answer stands.
 */
function tokenCheck({ masterUrl, secret }: NodeParts): (token: string) => Promise<void> {
  const accepted = new Set<string>();
  const headers = { 'content-type': 'application/json' };
  return async (token) => {
    if (sameSecret(token, secret)) return;
    const hash = hashOfToken(token);
    try {
      const request = { method: 'POST', path: '/rpc/session', body: '{}' } as const;
      await sendForJson(masterUrl(), { ...request, headers, token, idleMs: TOKEN_CHECK_MS });
      accepted.add(hash);
    } catch (error) {
      if (codeOf(error) !== 'EUNREACHABLE' && codeOf(error) !== 'ESTANDBY') accepted.delete(hash);
      if (!accepted.has(hash)) throw error;
    }
  };
}
