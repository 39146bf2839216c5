// Job files for tests. Their tasks can be held at a gate, so that a fault strikes at an exact point.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import { type TestCluster, until } from '../support/cluster.ts';

let gates = 0;

/** A point in user code at which tasks spin, without yielding, until the test opens it. */
export class Gate {
  readonly dir: string;

  constructor(cluster: Pick<TestCluster, 'dir'>) {
    this.dir = join(cluster.dir, `gate-${++gates}`);
    mkdirSync(this.dir);
  }

  /** The executors that have reached it, as their pid and their node's. */
  arrivals() {
    return readdirSync(this.dir)
      .filter((name) => name !== 'open')
      .map((name) => ({ pid: Number(name.split('-')[0]), nodePid: Number(name.split('-')[1]) }));
  }

  reachedBy(count: number) {
    return until(
      `${count} tasks are at the gate`,
      () => this.arrivals().length >= count && this.arrivals(),
    );
  }

  open() {
    writeFileSync(join(this.dir, 'open'), '');
  }
}

export function waitAt(dir: string) {
  if (existsSync(join(dir, 'open'))) return;
  writeFileSync(join(dir, `${process.pid}-${process.ppid}`), '');
  while (!existsSync(join(dir, 'open')))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}

/** Word count that can be held in map at the line "HOLD", and in reduce. It also counts lines. */
export const GATED_WORD_COUNT = `
  import { existsSync, writeFileSync } from 'node:fs';
  import { join } from 'node:path';
  import { defineJob } from 'hyrax';
  function waitAt(dir) {
    if (!dir || existsSync(join(dir, 'open'))) return;
    writeFileSync(join(dir, process.pid + '-' + process.ppid), '');
    while (!existsSync(join(dir, 'open'))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  }
  export default defineJob({
    map(line, emit, { params, counters }) {
      if (line === 'HOLD') waitAt(params.mapGate);
      counters.add('lines');
      for (const word of line.split(' ')) emit(word, 1);
    },
    combine: (a, b) => a + b,
    reduce(word, counts, emit, { params }) {
      waitAt(params.reduceGate);
      emit(word, [...counts].reduce((a, b) => a + b));
    },
  });`;

/** About 100 KB of words, whose last line is "HOLD". */
export const TEXT = `${Buffer.concat([...zipfText({ bytes: 100_000, vocabulary: 2000, seed: 7 })])}HOLD\n`;

export function wordCountOf(text: string): string[] {
  const counts = new Map<string, number>();
  for (const word of text.split(/\s+/)) if (word) counts.set(word, (counts.get(word) ?? 0) + 1);
  return [...counts].map(([word, count]) => `${word}\t${count}`).sort();
}

export function schedulerOf(cluster: TestCluster) {
  return cluster.client.master.rpc<SchedulerCalls>();
}

export function statusWhen(
  cluster: TestCluster,
  id: number,
  what: string,
  test: (status: JobStatus) => unknown,
) {
  return until(what, async () => {
    const status = await schedulerOf(cluster)('jobStatus', { id });
    return test(status) ? status : undefined;
  });
}

export function ended(cluster: TestCluster, id: number) {
  return statusWhen(cluster, id, `job ${id} ends`, ({ state }) => state !== 'running');
}

/** Every file under the nodes' scratch folders. */
export function scratchFiles(
  cluster: TestCluster,
  nodes = cluster.local.home.settings.read()?.nodes ?? [],
): string[] {
  const below = (dir: string): string[] => {
    try {
      return readdirSync(dir, { withFileTypes: true }).flatMap((entry) =>
        entry.isDirectory() ? below(join(dir, entry.name)) : [join(dir, entry.name)],
      );
    } catch {
      // It is being removed.
      return [];
    }
  };
  return nodes.flatMap((node) => below(join(cluster.local.dirOf(node), 'scratch')));
}
