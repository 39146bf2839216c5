import { formatDuration } from '../../../base/units.ts';
import { failedCheck } from '../checks.ts';
import type { Scenario } from '../demo.ts';

const SLOW = 'node-4';

export const straggler: Scenario = {
  summary: 'A node turns slow: another tries its task too, and the first to finish wins',
  nodes: 4,
  // A slow node on a busy machine may miss some heartbeats, and it is not meant to die of that.
  deadAfterMs: 60_000,
  async play(demo) {
    await demo.step('Store a text');
    await demo.store();
    await demo.draw();

    await demo.step('Slow a node, and count the words');
    await demo.cluster.slow(SLOW);
    await demo.say(`${SLOW} now runs a tenth of the time. It still answers, so it stays live.`);
    const job = await demo.startCount();
    await demo.hear('the maps are done', ({ kind }) => kind === 'stageDone');
    demo.cluster.resume(SLOW);
    await demo.say(`${SLOW} runs at full speed again.`);
    const status = await demo.finish(job);
    await demo.say('No chunk has moved: only a task did.');
    await demo.draw();

    await demo.step('Check the result');
    const race = status.stages[0].attempts?.find(
      ([first, second]) =>
        first.node === SLOW && second?.speculative && second.outcome === 'succeeded',
    );
    if (!race) throw failedCheck(`no second attempt overtook one on ${SLOW}`);
    const [slow, quick] = race.map(({ durationMs }) => formatDuration(durationMs));
    await demo.passed(`${race[1].node} did in ${quick} what ${SLOW} had not done in ${slow}.`);
    await demo.checkCounts(status);
  },
};
