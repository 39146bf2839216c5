import { setTimeout as sleep } from 'node:timers/promises';
import { statusOf } from '../harness/process-tree.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import { Scope } from '../harness/scope.ts';
import { startStorage } from '../harness/storage.ts';

const IDLE_MS = 10_000;

export const idleMemory: Row = {
  name: 'idle-memory',
  summary: 'the memory of a new, idle cluster of three nodes',
  run: (bench) =>
    race(bench, {
      targets: { hdfs: 2 },
      expected: '4 daemons running',
      prepare: async (side) => (meter) =>
        Scope.during(async (scope) => {
          const { daemons } = await startStorage(scope, side);
          await sleep(IDLE_MS * Math.min(bench.scale, 1));
          meter.weigh('Memory of an idle cluster', daemons);
          return `${daemons.filter((pid) => statusOf(pid)('VmRSS') > 0).length} daemons running`;
        }),
    }),
};
