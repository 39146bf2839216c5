import { startEngine } from '../harness/engine.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import { callbacksAlone } from '../hyrax/floor.ts';

const WORK = 'Trivial action';
const ACTIONS = 200;
/** The JVM compiles Spark's scheduler only after many jobs. */
const WARM_UP_ACTIONS = 1000;

export const trivialAction: Row = {
  name: 'trivial-action',
  summary: 'a job of two tiny tasks, on warm engines',
  run(bench) {
    const repeats = Math.ceil(ACTIONS * bench.scale);
    return race(bench, {
      targets: { spark: 2 },
      expected: String(repeats * (repeats + 1)),
      async prepare(side) {
        const { driver, pids } = await startEngine(bench.scope, side);
        await driver.ask('trivial-action', Math.ceil(WARM_UP_ACTIONS * bench.scale));
        return (meter) =>
          meter.time(WORK, { pids, repeats }, () => driver.ask('trivial-action', repeats));
      },
      floors: async () => ({ [WORK]: await callbacksAlone(bench.scope, 'trivial-action') }),
    });
  },
};
