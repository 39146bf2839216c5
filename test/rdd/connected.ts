import { randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { afterAll, onTestFinished, vi } from 'vitest';
import type { ClusterOptions } from '../../cluster/local/local-cluster.ts';
import { connect } from '../../index.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import { TestCluster } from '../support/cluster.ts';

/** A cluster and a connection to it, for all the tests of a file. */
export async function connected(options: ClusterOptions = {}) {
  const cluster = await TestCluster.start({ nodes: 2, replication: 2, ...options });
  const { url, token } = cluster.local.endpoint;
  const sc = await connect({ url, token });
  afterAll(async () => {
    await sc.close();
    await cluster.stop();
  });
  const listJobs = () => cluster.client.master.rpc<SchedulerCalls>()('listJobs', {});

  /** The jobs that the work ran, oldest first. Nothing else may be running. */
  async function jobsOf(work: () => unknown) {
    const before = (await listJobs())[0]?.id ?? -1;
    await work();
    return (await listJobs()).filter(({ id }) => id > before).reverse();
  }

  /** Records each call of `note` on any node. Unlike an accumulator, it counts repeats. */
  function trace() {
    const file = cluster.localFile(randomUUID(), '');
    return {
      note: <Value>(value: Value) => {
        appendFileSync(file, `${JSON.stringify(value)}\n`);
        return value;
      },
      notes: () =>
        readFileSync(file, 'utf8')
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line)),
    };
  }

  return { cluster, sc, jobsOf, trace };
}

/** The warnings that the driver prints from now until the test ends. */
export function warnings() {
  const printed: string[] = [];
  const spy = vi.spyOn(console, 'warn').mockImplementation((text) => printed.push(text));
  onTestFinished(() => spy.mockRestore());
  return printed;
}

export function upTo(end: number) {
  return Array.from({ length: end }, (_, index) => index);
}

/** For results whose order is free. */
export function inOrder<Item>(items: Iterable<Item>) {
  return [...items].sort((a, b) =>
    JSON.stringify(a).localeCompare(JSON.stringify(b), 'en', { numeric: true }),
  );
}
